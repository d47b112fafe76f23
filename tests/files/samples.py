"""Small files, and the means to make more."""

import io
from pathlib import Path

import numpy as np
import openpyxl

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
