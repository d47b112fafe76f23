"""Tests that no city is lost or invented without an error or a warning."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpu_tc
from gpu_tc import InputError
from tests.files.samples import DISTANCES, RECTANGLE

TOWNS = ["Chicago", "East Lansing", "North Platte", "Denver", "Omaha"]
CODES = ["LON", "LAT", "PAR", "BER"]


@pytest.mark.parametrize("names", [TOWNS, "ABXYC"])
@pytest.mark.parametrize("place", [list, lambda at: {"lat": at[0], "lon": at[1]}])
def test_the_names_of_places_are_not_taken_for_headings(read, names, place):
    content = {name: place((40.5 + i, -90.5 + i * i)) for i, name in enumerate(names)}
    assert read(json.dumps(content)).names == list(names)


@pytest.mark.parametrize("index", [TOWNS, TOWNS[1:3], "ABXYC"])
@pytest.mark.parametrize("axes", [("lat", "lon"), ("x", "y")])
def test_the_index_of_a_frame_is_not_taken_for_headings(read, index, axes):
    points = [[40.5 + i, -90.5 + i * i] for i in range(len(index))]
    frame = pd.DataFrame(points, list(index), axes)
    assert read(frame.to_json()).coordinates.tolist() == points


@pytest.mark.parametrize("names", ["XY", "XYZ", "ABXYC"])
@pytest.mark.parametrize("axes", [("x", "y"), ("lat", "lon"), ("stop_lat", "stop_lon")])
def test_cities_called_x_and_y_keep_their_coordinates(read, names, axes):
    frame = pd.DataFrame([[40.5 + i, i * i] for i in range(len(names))], list(names), axes)
    assert read(frame.to_json(orient="index")).names == list(names)


@pytest.mark.parametrize("names", [["x1", "y1", "x2", "y2"], ["X10", "Y10", "X20", "Y20"]])
def test_cities_may_be_called_like_pairs_of_coordinates(read, names):
    cities = [{"a": a, "b": b, "town": "Ulm"} for a, b in RECTANGLE]
    instance = read(json.dumps(dict(zip(names, cities, strict=True))))
    assert (instance.names, instance.coordinates.tolist()) == (names, RECTANGLE)


@pytest.mark.parametrize(
    "names",
    [
        ["x1", "y1", "x2", "y2"],
        ["X10", "Y10", "X20", "Y20"],
        ["a_x", "a_y", "b_x", "b_y"],
        ["Ra", "Dec", "Jan"],
    ],
)
@pytest.mark.parametrize("city", [list, lambda at: {"a": at[0], "b": at[1]}])
def test_keys_that_may_be_columns_stay_cities_with_a_warning(read, names, city):
    points = RECTANGLE[: len(names)]
    with pytest.warns(UserWarning, match=f"--columns {names[0]},{names[1]}"):
        instance = read(json.dumps(dict(zip(names, map(city, points), strict=True))))
    assert (instance.names, instance.coordinates.tolist()) == (names, points)


@pytest.mark.parametrize(
    ("names", "axes"), [(CODES, "xy"), (CODES, "ab"), (["Lat Yao", "Long Xuyen", "A", "B"], "ab")]
)
def test_a_column_of_times_is_no_place(read, names, axes):
    content = pd.DataFrame(RECTANGLE, names, list(axes)).assign(opens="9:00").to_json()
    with pytest.raises(InputError, match=r"columns or cities; choose .* --columns"):
        read(content)
    assert read(content, columns=list(axes)).coordinates.tolist() == RECTANGLE


@pytest.mark.parametrize("names", ["WXYZ", TOWNS[:4]])
def test_a_column_of_times_needs_no_flag_beside_the_better_headings(read, names):
    frame = pd.DataFrame(RECTANGLE, list(names), ["x", "y"]).assign(opens="9:00")
    assert read(frame.to_json()).coordinates.tolist() == RECTANGLE


def test_points_that_are_called_like_their_axes_are_no_matrix(read):
    frame = pd.DataFrame(np.arange(12).reshape(4, 3), list("WXYZ"), list("xyz"))
    instance = read(frame.assign(opens="9:00", closes="17:00").to_csv())
    assert instance.coordinates.tolist() == frame.to_numpy().tolist()


@pytest.mark.parametrize("names", [["North", "East", "South", "West"], ["Ra", "Dec", "Jan", "Feb"]])
def test_the_rows_of_a_matrix_are_no_columns_whatever_their_names(read, names):
    costs = np.arange(1, 17).reshape(4, 4) * (1 - np.eye(4, dtype=int))
    instance = read(json.dumps(dict(zip(names, costs.tolist(), strict=True))))
    assert (instance.names, instance._data.values.tolist()) == (names, costs.tolist())


def test_a_symmetric_square_is_a_matrix_under_the_names_of_angles(read):
    frame = pd.DataFrame(DISTANCES, columns=CODES)
    instance = read(frame.to_csv(index=False))
    assert (instance.names, instance.length(range(4))) == (list(frame), 14)


@pytest.mark.parametrize(
    "header", ["Ra,Dec,Mag", "RA,Dec,mag", "id,Ra,Dec,Mag", "id,Ra,Dec", "name,ra,dec,mag"]
)
def test_stars_beside_other_numbers_are_never_a_plane(header):
    cells = {"id": [7, 9], "name": ["A", "B"], "ra": [350, 80], "dec": [0, 0], "mag": [1, 2]}
    frame = pd.DataFrame({name: cells[name.lower()] for name in header.split(",")})
    if "Ra,Dec,Mag" in header:
        with pytest.raises(InputError, match="pass only those two columns"):
            gpu_tc.solve(frame)
        frame = frame[["Ra", "Dec"]]
    assert gpu_tc.solve(frame).length == pytest.approx(180)


def test_a_city_called_y_and_an_x_on_the_diagonal_are_no_header(read):
    instance = read("Y,x,3,5,4\nA,3,x,4,5\nB,5,4,x,3\nC,4,5,3,x")
    assert (instance.names, instance.length(range(4))) == (list("YABC"), 14)


@pytest.mark.parametrize(
    ("names", "fields"),
    [
        ("XYZ", ["x", "y", "demand", "service"]),
        ("XY", "xyz"),
        (CODES, ["latitude", "longitude"]),
    ],
)
def test_headings_in_lower_case_beat_names_in_capitals(read, names, fields):
    content = {name: dict.fromkeys(fields, 10.5 + i) for i, name in enumerate(names)}
    assert read(json.dumps(content)).names == list(names)


@pytest.mark.parametrize("pair", [("origin", "destination"), ("Lat Krabang", "Long Beach")])
def test_a_pair_of_names_does_not_make_points_into_columns(read, pair):
    content = {name: [i, i * i] for i, name in enumerate([*pair, "shop", "mill"])}
    assert read(json.dumps(content)).names == list(content)


@pytest.mark.parametrize(
    "content",
    [
        {"Pickup Latitude": [50, 51], "Pickup Longitude": [8, 9], "fare": [3, 4], "tip": [1, 2]},
        {"Latitude": {"lon": 50, "lat": 51}, "Longitude": {"lon": 8, "lat": 9}},
    ],
)
def test_latitude_and_longitude_in_full_are_headings(read, content):
    assert read(json.dumps(content)).coordinates.tolist() == [[50, 8], [51, 9]]


def test_from_and_to_are_headings_even_over_two_rows(read):
    roads = {"from": [1, 2], "to": [2, 3], "km": [5, 3], "minutes": [9, 9]}
    assert read(json.dumps(roads), columns="km").length([0, 1, 2], path=True) == 8


def test_from_and_to_with_coordinates_are_places(read):
    trip = {"from": [48.1, 11.5], "to": [52.5, 13.4], "shop": [50, 8], "mill": [51, 7]}
    assert read(json.dumps(trip)).names == list(trip)


@pytest.mark.parametrize("orient", ["list", "dict"])
def test_short_columns_are_not_taken_for_cities(read, orient):
    roads = pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, 1], "km": [5, 3, 4], "minutes": 9})
    assert read(json.dumps(roads.to_dict(orient)), columns="km").length([0, 1, 2]) == 12
    stops = pd.DataFrame({"stop_lat": [60, 61], "stop_lon": [10, 11], "demand": 1, "service": 5})
    assert read(json.dumps(stops.to_dict(orient))).coordinates.tolist() == [[60, 10], [61, 11]]


def test_a_flat_grid_is_points(read):
    assert len(read("".join(f"{a} {b} 0\n" for a in range(5) for b in range(5)))) == 25


def test_a_quote_that_swallows_rows_is_named(read):
    with pytest.raises(InputError, match="line 3: a quote is left open"):
        read('x,y,name\n0,0,A\n2,2,"C\n3,1,D\n')
    with pytest.warns(UserWarning, match="lines 3 to 4 are one row"):
        read('x,y,note\n0,0,shop\n2,2,"\n3,1,"\n4,4,mill\n')
    assert len(read('x,y,note\n0,0,"two\nlines"\n2,2,"open\n')) == 2


def test_a_blank_line_does_not_hide_stray_quotes(read):
    with pytest.warns(UserWarning, match="lines 3 to 5 are one row"):
        read('x,y,note\n0,0,shop\n2,2,"\n\n3,1,"\n4,4,mill\n')
    assert len(read('x,y,note\n0,0,"two\n\nparagraphs"\n2,2,mill\n')) == 2


def test_a_row_above_the_header_is_named(read):
    with pytest.warns(UserWarning, match="row 1 was left out"):
        read("depot,5,5\nname,x,y\na,0,0\nb,1,1\n")


def test_a_pair_of_cities_called_x_and_y_is_no_header(read):
    for header in ("from,to,km\n", ""):
        assert read(f"{header}X,Y,5\nY,Z,3\nZ,X,4\n", edges=True).length([0, 1, 2]) == 12


@pytest.mark.parametrize("title", ["Year,2024", "Year,2024,", "# Year,2024,draft"])
def test_a_title_with_a_number_may_stand_above_pairs(read, title):
    assert read(f"{title}\nfrom,to,km\nX,Y,5\nY,Z,3\nZ,X,4\n", edges=True).length([0, 1, 2]) == 12


@pytest.mark.parametrize("end", ["\n", ",\n"])
def test_a_pair_without_a_weight_is_no_header(read, end):
    text = "A,X,5\nA,Y,3\nX,Y,NA\nY,Z,4\n".replace("\n", end)
    assert len(read(text, edges=True, missing="NA")) == 4


def test_a_long_name_is_no_title(read):
    with pytest.raises(InputError, match="row 1 has 5 values"):
        read("Rio de Janeiro -22.9 -43.2\nLima -12.0 -77.0\nQuito -0.2 -78.5\n")


def test_a_row_that_is_commented_out_is_not_visited(read):
    assert read("name,x,y\nA,0,0\n# C,9,9\n#7,3,4\nB,1,1\n").names == ["A", "#7", "B"]


@pytest.mark.parametrize("header", ["", "name x y\n", "# name x y\n"])
@pytest.mark.parametrize("comment", ["# C 9 9", "  #   C 9 9"])
def test_a_row_is_commented_out_between_spaces_too(read, header, comment):
    assert read(f"{header}A 0 0\n{comment}\n  #7 3 4\nB 1 1\n").names == ["A", "#7", "B"]


@pytest.mark.parametrize("index", [[0], 5])
def test_an_index_must_fit_its_rows(read, index):
    with pytest.raises(InputError, match="an entry for each row"):
        read(json.dumps({"columns": ["x", "y"], "index": index, "data": [[0, 0], [1, 1]]}))


def test_a_very_long_cell(read):
    assert len(read(f'x,y,shape\n0,0,"{"1 2," * 50_000}"\n3,4,none\n')) == 2


def test_a_set_with_a_very_long_line(tmp_path):
    (path := tmp_path / "set.txt").write_text(f"{'0.123456789 0.987654321 ' * 50_000}output\n")
    assert [len(problem) for problem in gpu_tc.read_many(path)] == [50_000]


def test_the_points_beside_a_matrix_can_be_chosen(read):
    content = {"locations": [[0, 0], [3, 4]], "distances": [[0, 9], [9, 0]]}
    assert read(json.dumps(content), columns="locations").length([0, 1]) == 10


def test_a_title_about_dimensions_is_not_tsplib(read):
    assert len(read("Dimension: mm\nx,y\n0,0\n3,4\n", columns=np.array([1, 2]))) == 2


def test_a_masked_weight_is_a_missing_edge():
    masked = np.ma.masked_equal([[0, 1, 9], [9, 0, 1], [1, 9, 0]], 9)
    assert gpu_tc.Instance.from_matrix(masked).length([0, 2, 1]) == np.inf


def test_an_index_that_is_another_citys_id_is_pointed_out(cli):
    Path("t.csv").write_text("id,name,x,y\n1,a,0,0\n2,b,3,4\n3,c,0,4\n4,d,3,0\n")
    assert "give its name, 'c'" in cli("solve", "t.csv", "--start", 3).stderr
