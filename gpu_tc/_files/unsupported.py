"""Names the formats that are not read, and says what to do with each."""

import re
from collections.abc import Iterator
from pathlib import PurePath

from gpu_tc._base.errors import InputError

_AS_CSV = "export the coordinates as CSV"
_AS_SHEET = "save the sheet as CSV or .xlsx"
_WITH_OSMNX = "make a graph with OSMnx, for Instance.from_edges"
_WITH_GEOPANDAS = (
    "in Python, pass geopandas.read_file(path) to gpu_tc.solve, or convert it to GeoJSON"
)
_PICKLE = (
    "a Python pickle, which is never loaded since it can run code; if you trust it, load it in"
    " Python and pass the data to gpu_tc.solve, or save it with numpy.save"
)
_MATLAB = "a MATLAB file; save the array as CSV with writematrix, or load it with scipy.io.loadmat"

# Each pattern matches the first bytes of a file.
_BINARY = {
    rb"\x80[\x02-\x05]": _PICKLE,
    rb"MATLAB \d": _MATLAB,
    rb"\xd0\xcf\x11\xe0": f"an old .xls workbook, or one with a password; {_AS_SHEET}",
    rb"\x89HDF": "an HDF5 file; load the array with h5py, and save it with numpy.save",
    rb"ARROW1|FEA1": "a Feather or Arrow file; save the table as Parquet or CSV",
    rb"SQLite format": f"an SQLite database or a GeoPackage; {_WITH_GEOPANDAS}",
    rb"\0\0\x27\x0a": f"a shapefile; {_WITH_GEOPANDAS}",
    rb"RD[XA]\d\n|X\n\0\0\0": "R's own data; save it with write.csv",
    rb"(?s:.{6}OSMHeader)": f"an OpenStreetMap extract; {_WITH_OSMNX}",
    rb"(?s:.{8}\.FIT)": "a Garmin FIT file; convert it to GPX",
    rb"%PDF-": f"a PDF; {_AS_CSV}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": f"a picture; {_AS_CSV}",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|(?s:.{257}ustar[\0 ])": (
        "packed with bzip2, xz, Zstandard, 7-Zip, RAR or tar; unpack it first"
    ),
}
_SEARCHED_CHARACTERS = 8000  # A text format must show within this many first characters.
# Each pattern matches one of the first lines of a text.
_TEXT = {
    r"%%MatrixMarket": "Matrix Market; use Instance.from_matrix(scipy.io.mmread(path))",
    r"%FS[LT]?[AI]X\d": f"a Gerber file; {_AS_CSV}, such as a pick-and-place list",
    r" *0\nSECTION$": f"a DXF drawing; {_AS_CSV}",
    r"p aux sp co ": "a DIMACS file of coordinates; give the .gr file with its roads",
    r"graph\s*\[$|\*vertices +\d|(?:strict )?(?:di)?graph\b[^,;\n]*\{": (
        "a graph in GML, Pajek or DOT; read it with NetworkX, and pass the graph to gpu_tc.solve"
    ),
}
# Cities may be called like these commands, so they count only in a text that is no table.
_MACHINE_CODE = {
    r"M48 *$|X[-+.\d]+Y[-+.\d]+ *$": (
        "an Excellon drill file; write the X and Y of its holes as CSV, one file for each tool"
    ),
    r"(?:N\d+ *)?(?:G\d\d? *)*G0?[0-3] *(?:F[.\d]+ *)?[XYZ][-+.\d]+(?: *[A-Z(;]| *$)": (
        "G-code; write the X and Y of its moves as CSV"
    ),
    r"IN; *(?:$|[A-Z]{2})": f"HP-GL; {_AS_CSV}",
}
# Early pickles and MATLAB files have no mark of their own.
_EXTENSIONS = {".pkl": _PICKLE, ".pickle": _PICKLE, ".mat": _MATLAB}
# Each pattern matches the name of a file within a zip archive.
_ZIPPED = {
    r"\.shp$": f"a zipped shapefile; {_WITH_GEOPANDAS}",
    r"\.pkl$": _PICKLE,
    r"^content\.xml$|\.iwa$|workbook\.bin$": f"an .ods, .numbers or .xlsb workbook; {_AS_SHEET}",
    r"^indptr\.npy$|^format\.npy$": (
        "a SciPy sparse array; use Instance.from_matrix(scipy.sparse.load_npz(path))"
    ),
}
_XML_ROOTS = {
    "osm": f"OpenStreetMap's XML; {_WITH_OSMNX}",
    "graphml": "GraphML; in Python, pass networkx.read_graphml(path) to gpu_tc.solve",
    "gexf": "GEXF; in Python, pass networkx.read_gexf(path) to gpu_tc.solve",
    "svg": f"an SVG drawing; {_AS_CSV}",
    "html": "a web page; download the file itself, or save its table as CSV",
    "Workbook": f"a workbook in Excel's old XML; {_AS_SHEET}",
    "TrainingCenterDatabase": "a Garmin TCX file; convert it to GPX",
    "travellingSalesmanProblemInstance": "TSPLIB's XML; give the .tsp or .atsp file",
}


def refuse_binary(start: bytes) -> None:
    """Raises an error if a file begins like a binary format that is not read."""
    _refuse(what for pattern, what in _BINARY.items() if re.match(pattern, start))


def refuse_text(head: str) -> None:
    """Raises an error if one of the first lines shows a text format that is not read."""
    _refuse(what for pattern, what in _TEXT.items() if _has_line(head, pattern))


def refuse_machine_code(head: str) -> None:
    """Explains a text that is no table, if it is a program for a drill or a plotter."""
    _refuse(what for pattern, what in _MACHINE_CODE.items() if _has_line(head, pattern))


def refuse_zipped(names: list[str]) -> None:
    """Raises an error if the names in a zip archive show a format that is not read."""
    _refuse(what for pattern, what in _ZIPPED.items() for name in names if re.search(pattern, name))


def refuse_by_name(name: str, error: InputError) -> None:
    """Explains a file that could not be read, if its extension says what it is."""
    what = _EXTENSIONS.get(PurePath(name.lower().removesuffix(".gz")).suffix)
    if what and what not in str(error):
        raise InputError(f"{error}; by its name, this is {what}") from None


def xml_error(root: str) -> InputError:
    other = f"XML with the root <{root:.40}>, but only GPX and KML are read; {_AS_CSV}"
    return InputError(f"this is {_XML_ROOTS.get(root, other)}")


def _has_line(head: str, pattern: str) -> bool:
    return bool(re.search(f"(?im)^(?:{pattern})", head[:_SEARCHED_CHARACTERS]))


def _refuse(formats: Iterator[str]) -> None:
    if what := next(formats, None):
        raise InputError(f"this is {what}")
