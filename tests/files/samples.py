"""Holds small sample inputs, and functions that make files from them."""

import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

CASES = Path(__file__).parents[1] / "data" / "cases"
RECTANGLE = [[0, 0], [3, 0], [3, 4], [0, 4]]
DISTANCES = [[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]]
NAMES = ["Mill", "Pond", "Gate", "Barn"]
PLACES = [[60, 10], [60, 11], [61, 11], [61, 10]]


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


HEAD = "NAME : five\nTYPE : TSP\nDIMENSION : 5\nEDGE_WEIGHT_TYPE : EUC_2D\n"
NODES = "NODE_COORD_SECTION\n1 0 0\n2 30 40\n3 30 0\n4 0 40\n5 15 0\n"
CLEAN = HEAD + NODES + "EOF\n"

LATITUDES, LONGITUDES = [60.1, 60.9, 60.5, 60.2, 61.0], [10.2, 10.4, 11.9, 11.5, 11.3]
TREES = ["Ash", "Birch", "Cedar", "Elm", "Fir"]
FIVE_PLACES = [list(place) for place in zip(LATITUDES, LONGITUDES, strict=True)]
FIVE_PLACES_KM = pytest.approx(316.690, abs=1e-3)


def zipped(**members):
    """Returns a zip archive of the members. Underscores in their names stand for dots."""
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return file.getvalue()
