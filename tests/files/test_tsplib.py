"""Tests TSPLIB's format and its published instances."""

import gzip
import itertools

import numpy as np
import pytest

import gpu_tc
from cpu_reference import edges
from cpu_reference.distances import distance
from gpu_tc import InputError
from gpu_tc._files.tours import read_tour
from tests.files.samples import CLEAN, HEAD, NODES
from tests.support import optima, points, whole_costs


def coordinates(kind, *rows):
    lines = "".join(f"{number} {row}\n" for number, row in enumerate(rows, 1))
    return f"DIMENSION: {len(rows)}\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n{lines}"


@pytest.mark.parametrize(
    ("kind", "a", "b", "expected"),
    [
        ("EUC_2D", "0 0", "1.5 2", 3),
        ("EUC_3D", "0 0 0", "2 3 6", 7),
        ("CEIL_2D", "0 0", "3 4.01", 6),
        ("MAN_2D", "0 0", "3 -4.5", 8),
        ("MAN_3D", "0 0 1", "3 4 -1", 9),
        ("MAX_2D", "0 0", "3 -4.4", 4),
        ("MAX_3D", "0 0 0", "3 4 8.5", 9),
        ("ATT", "0 0", "30 40", 16),
        ("GEO", "0.00 0.00", "0.00 1.30", 167),
        ("GEO", "0.00 0.00", "0.00 -0.62", 116),
        ("GEOM", "0 0", "0 1.5", 166986),
        ("GEOM", "89.5 10", "89.5 -170", 111324),
        ("EUC_2D", "0 0", "3e15 4e15", 5 * 10**15),
    ],
)
def test_distances(read, solve, kind, a, b, expected):
    result = solve(read(coordinates(kind, a, b)))
    assert result.length == 2 * expected and isinstance(result.length, int)


def test_points_in_the_unit_square_follow_the_format_with_a_warning(read):
    with pytest.warns(UserWarning, match="0 or 1; scale"):
        instance = read(coordinates("EUC_2D", "0 0", "0.4 0", "0.4 0.2", "0 0.2"))
    assert gpu_tc.solve(instance).length == 0


@pytest.mark.parametrize("per_line", [1, 4, 100])
@pytest.mark.parametrize(
    "layout",
    [
        "FULL_MATRIX",
        *map("".join, itertools.product(["UPPER", "LOWER"], ["", "_DIAG"], ["_ROW", "_COL"])),
    ],
)
def test_every_matrix_layout(read, layout, per_line):
    costs = whole_costs(6, 0, planar=False)
    cells = list(itertools.product(range(6), repeat=2))
    if layout.endswith("COL"):
        cells = [(row, column) for column, row in cells]
    if layout != "FULL_MATRIX":
        cells = [
            (r, c)
            for r, c in cells
            if ("DIAG" in layout if r == c else (r < c) == ("UPPER" in layout))
        ]
    text = "".join(
        f"{costs[cell]}{' ' if (i + 1) % per_line else chr(10)}" for i, cell in enumerate(cells)
    )
    head = f"DIMENSION: 6\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    assert np.array_equal(read(f"{head}EDGE_WEIGHT_SECTION\n{text}\nEOF")._data.values, costs)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(" : ", ":"),
        CLEAN.lower(),
        CLEAN.replace("SECTION", "SECTION :"),
        NODES + HEAD,
        "COMMENT : one: 1\nCOMMENT : two\n" + CLEAN,
        CLEAN.replace("TSP", "TSP (a remark)"),
        HEAD + NODES.rstrip(),
        CLEAN.replace(" ", "\t"),
        CLEAN.replace("30", "3.0e+01"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\n\n  "),
        "\ufeff" + CLEAN,
        CLEAN.encode("utf-16"),
        gzip.compress(CLEAN.encode(), mtime=0),
        HEAD + "NODE_COORD_SECTION\n5 15 0\n2 30 40\n1 0 0\n4 0 40\n3 30 0\n",
        CLEAN + "anything after the end",
    ],
    ids=range(16),
)
def test_as_the_clean_file(read, content):
    instance = read(content)
    assert np.array_equal(instance.coordinates, read(CLEAN).coordinates)
    assert (instance.name, gpu_tc.solve(instance).length) == ("five", 140)


def test_geom_agrees_with_the_reference(read):
    places = (points(30) - 0.5) * [180, 360]
    instance = read(coordinates("GEOM", *(f"{a} {b}" for a, b in places)))
    steps = zip(places, np.roll(places, -1, axis=0), strict=True)
    assert instance.length(range(30)) == sum(distance("GEOM", a, b) for a, b in steps)


def test_escape_codes_in_the_name_do_not_reach_the_tour_file(cli, tmp_path):
    name = "\x1b]0;title\x07\x1b[31mfive\x1b[0m\x08"
    (tmp_path / "a.tsp").write_text(CLEAN.replace("five", name), encoding="utf-8")
    assert cli("solve", "a.tsp", "-o", "a.tour").returncode == 0
    assert (tmp_path / "a.tour").read_text().startswith("NAME : five.tour\n")


def test_fixed_edges(read, solve):
    result = solve(read(HEAD + "FIXED_EDGES_SECTION\n1 2\n-1\n" + NODES))
    assert frozenset((0, 1)) in edges(result.tour) and result.length == 160


@pytest.mark.parametrize("numbers", [[0, 1, 2, 3], [40, 10, 30, 20]])
def test_written_tours_use_the_files_numbers(cli, tmp_path, numbers):
    rows = "".join(
        f"{n} {xy}\n" for n, xy in zip(numbers, ["0 0", "9 9", "0 9", "9 0"], strict=True)
    )
    (tmp_path / "a.tsp").write_text(f"EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{rows}")
    assert cli("solve", "a.tsp", "--start", numbers[1], "-o", "a.tour").returncode == 0
    written = (tmp_path / "a.tour").read_text().split("TOUR_SECTION")[1].split()
    assert written[0] == str(numbers[1]) and written[2] == str(numbers[0])
    assert cli("length", "a.tsp", "a.tour").stdout == "36\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(": 5", ": 6"), "DIMENSION is 6, but there are 5"),
        (CLEAN.replace(": 5", ": 999999999999999"), "999999999999999, but there are 5"),
        (
            "DIMENSION: 99999999999\nEDGE_WEIGHT_SECTION\n0 1\n1 0",
            "99999999999 needs .* there are 4",
        ),
        (CLEAN.replace(": 5", ": five"), "whole number"),
        (CLEAN.replace("EUC_2D", "XRAY1"), "XRAY1 is not supported"),
        (CLEAN.replace("TSP", "CVRP"), "CVRP is not supported"),
        (CLEAN.replace("TSP", "SOP"), "SOP is not supported"),
        (CLEAN.replace("3 30 0", "3 30 abc"), "line 8, column 3: 'abc'"),
        (CLEAN.replace("3 30 0", "3 nan 0"), "line 8, column 2"),
        (CLEAN.replace("3 30 0", "3 30"), "line 8 has 2 columns"),
        (CLEAN.replace("3 30 0", "2 30 0"), "node 2 is listed twice"),
        (CLEAN.replace("3 30 0", "3 2e150 0"), r"line 8, column 2: .* limit of 1e\+150"),
        (coordinates("GEOM", "10 20", "120 30"), "node 2: latitude 120"),
        (HEAD, "NODE_COORD_SECTION is missing"),
        (HEAD + "FIXED_EDGES_SECTION\n1 9\n-1\n" + NODES, "node 9"),
    ],
    ids=range(15),
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=f"table: .*{message}"):
        read(content)


def test_every_published_tour_measures_its_optimum(tsplib):
    paths = sorted((tsplib / "tours").iterdir())
    assert paths
    for path in paths:
        name = path.name.split(".")[0]
        instance = gpu_tc.read(tsplib / "tsp" / f"{name}.tsp")
        assert instance.length(read_tour(path, instance)) == optima(tsplib)[name], name


@pytest.mark.parametrize(
    ("name", "expected"), [("pcb442", 221440), ("att532", 309636), ("gr666", 423710)]
)
def test_the_published_lengths_of_the_tour_in_file_order(tsplib, name, expected):
    instance = gpu_tc.read(tsplib / "tsp" / f"{name}.tsp")
    assert instance.length(range(len(instance))) == expected


@pytest.mark.parametrize(("folder", "tolerance"), [("tsp", 0.002), ("atsp", 0.001)])
def test_published_instances_come_close_to_their_optima(tsplib, folder, tolerance):
    """The runs have no time limit, so a slow machine gets the same result."""
    gaps = {}
    for path in sorted((tsplib / folder).iterdir()):
        if path.stem.startswith("xray") or len(instance := gpu_tc.read(path)) > 1002:
            continue
        best = optima(tsplib)[path.stem]
        result = gpu_tc.solve(
            instance, seed=0, archive_size=16, target=best * (1 + tolerance), backend="cpu"
        )
        gaps[path.stem] = result.length / best - 1
    assert gaps and not {name: gap for name, gap in gaps.items() if not 0 <= gap <= tolerance}
