"""Tests reading tables, arrays and damaged files."""

import gzip
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_tc
from gpu_tc import InputError
from gpu_tc._files import source
from gpu_tc._files.tours import read_tour
from tests.files.samples import CASES, CLEAN, npy
from tests.support import is_tour, points, whole_costs

POINTS = [[1.5, 2], [1000.25, -3], [7, 8.125], [0, 0.5]]
CSV = "name,x,y\nAa,1.5,2\nBé,1000.25,-3\nCc,7,8.125\nDd,0,0.5\n"
BARE = "1.5,2\n1000.25,-3\n7,8.125\n0,0.5\n"
GERMAN = CSV.replace(",", ";").replace(".", ",")


SAME_POINTS = {
    "header": CSV,
    "bare": BARE,
    "tabs": CSV.replace(",", "\t"),
    "spaces": BARE.replace(",", "   "),
    "comma and space": BARE.replace(",", ", "),
    "names, no header": CSV.split("\n", 1)[1],
    "numbered rows": "".join(f"{i} {x} {y}\n" for i, (x, y) in enumerate(POINTS, 1)),
    "count first": "4\n" + BARE.replace(",", " "),
    "other order": "Y (m),weight, X (m)\n" + "".join(f"{y},9,{x}\n" for x, y in POINTS),
    "other headings": "east,north\n" + BARE,
    "decimal commas": GERMAN,
    "decimal commas, spaces": BARE.replace(",", " ").replace(".", ","),
    "grouped": GERMAN.replace("1000", "1.000"),
    "quoted and grouped": CSV.replace("1000.25", '"1,000.25"').replace("Aa", '"A, ""a""\na"'),
    "typographic minus": CSV.replace("-", "\u2212"),
    "declared delimiter": "sep=;\n" + GERMAN,
    "title": "Stops, May 2020\n\n" + CSV,
    "padded title": "Stops;;\n;;\n" + GERMAN,
    "title, no header": "My stops\n" + BARE,
    "comments": "# made by hand\n# x y\n" + BARE.replace(",", " ") + "# the end\n",
    "empty rows": CSV.replace("\n", "\n,,\n\n"),
    "trailing commas": CSV.replace("\n", ",\n"),
    "CRLF": CSV.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    **{code: CSV.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "gzip": gzip.compress(CSV.encode()),
    "npy": npy(np.array(POINTS)),
    "npy by columns, gzip": gzip.compress(npy(np.asfortranarray(POINTS, ">f4"))),
    "worded headings": "demand,x_coord,y_coord\n" + "".join(f"9,{x},{y}\n" for x, y in POINTS),
    "KiCad": "# Ref PosX PosY Rot\n" + "".join(f"C1 {x} {y} 90\n" for x, y in POINTS),
    "headings in brackets": "[a],[b]\n" + BARE,
    "one cell": "name,xy\n" + "".join(f'n,"({x}, {y})"\n' for x, y in POINTS),
    "well-known text": "wkt,a,b\n" + "".join(f"POINT ({x} {y}),1,2\n" for x, y in POINTS),
    "opening hours": "from,to,a,b\n" + "".join(f"9:00,17:00,{x},{y}\n" for x, y in POINTS),
    "count and end mark": "4\n" + BARE + "-1\n",
    "pandas": pd.DataFrame(POINTS).to_csv(),
}


@pytest.mark.parametrize("form", SAME_POINTS)
def test_the_same_points(read, form):
    assert read(SAME_POINTS[form]).coordinates.tolist() == POINTS


def test_a_code_page_gives_the_same_points_and_a_warning(read):
    with pytest.warns(UserWarning, match="--encoding"):
        assert read(CSV.encode("cp1252")).coordinates.tolist() == POINTS
    assert read(CSV.encode("cp850"), encoding="cp850").names[1] == "Bé"


@pytest.mark.parametrize(
    "header",
    [
        *("lon,lat", "Longitude,Latitude", "LNG,lat", "decimalLongitude,decimalLatitude"),
        *("INTPTLONG,INTPTLAT", "Long_DD,Lat_N", "Längengrad,Breitengrad", "# gps_lng,gps_lat"),
    ],
)
def test_latitude_and_longitude_are_found_by_name(read, header):
    assert read(f"{header}\n0,60\n180,60\n").length([0, 1]) == pytest.approx(
        120 * 111.195, rel=1e-5
    )


def test_a_space_after_each_comma_does_not_hide_the_headings(read):
    assert read("lat, lon\n60, 10\n61, 11\n")._data.metric == "latlon"


def test_a_map_grid_under_headings_for_degrees_stays_a_plane(read):
    grid = read("Longitud,Latitud\n440000,4470000\n440003,4470004\n")
    assert grid.length([0, 1]) == 10 and grid.coordinates[0].tolist() == [440000, 4470000]


COSTS = whole_costs(5, 0) + np.triu(np.ones((5, 5), int), 1)
NAMES = list("vwxyz")


@pytest.mark.parametrize(
    "content",
    [
        npy(COSTS),
        pd.DataFrame(COSTS).to_csv(),
        pd.DataFrame(COSTS).to_csv(index=False),
        pd.DataFrame(COSTS).to_csv(index=False, header=False, sep=" "),
        pd.DataFrame(COSTS, NAMES, NAMES).to_csv(sep=";"),
        pd.DataFrame(COSTS, NAMES, NAMES).to_csv(index_label=False),
        pd.DataFrame(COSTS, NAMES, list("VWXYZ")).iloc[:, ::-1].to_csv(),
        pd.DataFrame(COSTS, NAMES).to_csv(header=False),
        pd.DataFrame(COSTS, columns=list("abcde")).to_csv(index=False),
        pd.DataFrame(np.where(np.eye(5), np.nan, COSTS)).to_csv(index=False, header=False),
        pd.DataFrame(np.where(np.eye(5), np.nan, COSTS)).to_csv(),
        pd.DataFrame(COSTS, range(1, 6), [f"V{i}" for i in range(1, 6)]).to_csv(index_label=False),
        pd.DataFrame(COSTS, [f"{n} 1" for n in NAMES], [f"{n}.1" for n in NAMES])
        .iloc[:, ::-1]
        .to_csv(),
        pd.DataFrame(COSTS, [7, 3, 9, 1, 4], [7, 3, 9, 1, 4]).iloc[:, ::-1].to_csv(),
    ],
    ids=range(14),
)
def test_the_same_matrix(read, content):
    assert np.array_equal(read(content)._data.values, COSTS)


@pytest.mark.parametrize(
    ("content", "flag", "options", "first"),
    [
        ("x\ty\n1,234\t5\n6\t7\n", "--decimal", {"decimal": ","}, [1.234, 5]),
        ("x;y\n1.234;5\n6;7\n", "--decimal", {"decimal": ","}, [1234, 5]),
        ("a,b,c\n1,2,3\n4,5,6\n", "--columns", {"columns": ["c", "a"]}, [3, 1]),
        ("7 1.5 2\n9 4 5\n", "--columns", {"columns": [2, 3]}, [1.5, 2]),
        ("x,y,lat,lon\n1,2,3,4\n", "--columns", {"columns": ["lon", "lat"]}, [3, 4]),
        ("0,1,2\n1,0,3\n2,3,0\n", "--matrix", {"matrix": True}, [0, 1, 2]),
        ("0,1\n0.5,2.5\n", "--header", {"header": True}, [0.5, 2.5]),
        (",3,5,4\n3,,4,5\n5,4,,3\n4,5,3,\n", "--no-header", {"header": False}, [0, 3, 5, 4]),
        ('n,gps\na,"[10.5, 60.5]"\n', "--columns lon,lat", {"columns": "lon,lat"}, [60.5, 10.5]),
        ("0,1,9\n1,2,8\n2,3,7\n0,3,6\n", "--edges", {"edges": True}, [0, 9, np.inf, 6]),
        ("0,1,9\n1,2,8\n2,3,7\n0,3,6\n", "--columns", {"columns": [1, 2, 3]}, [0, 1, 9]),
        ("0,1,,2\n1,0,3,4\n5,3,0,6\n2,4,6,0", "--missing ''", {"missing": ""}, [0, 1, np.inf, 2]),
        (
            "0 1 NA 2\n1 0 3 4\n5 3 0 6\n2 4 6 0",
            "--missing 'NA'",
            {"missing": "NA"},
            [0, 1, np.inf, 2],
        ),
        ("1:2\n3:4\n", "--delimiter", {"delimiter": ":"}, [1, 2]),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(read, content, flag, options, first):
    with pytest.raises(InputError, match=flag):
        read(content)
    assert read(content, **options)._data.values[0].tolist() == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV.replace("8.125", "NaN"), r"row 4, column 3 \(y\)"),
        (CSV.replace("8.125", "eight"), r"row 4, column 3 \(y\): 'eight'"),
        (CSV.replace("8.125", ""), "row 4, column 3 .* missing"),
        (CSV.replace(",8.125", ""), "row 4 .* column 3 is missing"),
        (CSV.replace("8.125", "8,125"), "row 4 .* column 4 is extra"),
        (CSV.replace("1000", "1_000"), "row 3, column 2"),
        (BARE.replace("1.5", "oops"), "row 1, column 1"),
        (BARE.replace("1.5,2", "1.5"), "row 1 .* column 2"),
        (BARE.replace("1.5,2", "1.5,"), "row 1, column 2"),
        (GERMAN.replace("0,5", "0.5"), "row 5, column 3 .* decimal"),
        ("lat,lon\n10,20\n120,30\n", "row 3: latitude 120 .* swapped"),
        (CSV + "Total,1008.75,7.625\n", "row 6 is a total"),
        (CSV.replace("8.125", "2e150"), r"row 4, column 3 .* beyond the limit of 1e\+150"),
        ("stop_lat,stop_lon\ndeg,deg\n60,10\n", "row 2, column 1"),
        ("", "no cities"),
        ("x,y\n", "no cities"),
        (b"PK\x03\x04...", "save the sheet as CSV"),
        (gzip.compress(CSV.encode(), mtime=0)[:-9], "damaged"),
        (npy(np.array([[None, 1]])), "npy"),
        (npy(np.zeros((9, 2))).replace(b"(9, 2), }" + b" " * 12, b"(9000000000000, 2), }"), "npy"),
    ],
    ids=range(20),
)
def test_faults_are_located(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_decompression_bomb_is_refused(read):
    with pytest.raises(InputError, match="bomb"):
        read(gzip.compress(b"0,0\n" * 2**22) * 100)


def test_input_past_the_limits_is_refused(read, tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(source.MAX_TEXT_BYTES + 1)
    with pytest.raises(InputError, match="limit of 1 GiB"):
        gpu_tc.read(tmp_path / "huge")


SAMPLES = [
    *(text.encode() for text in (CLEAN, CSV, BARE, GERMAN, pd.DataFrame(COSTS).to_csv())),
    b"TYPE: ATSP\nDIMENSION: 3\nEDGE_WEIGHT_SECTION\n0 1 2\n3 0 4\n5 6 0\n"
    b"FIXED_EDGES_SECTION\n1 2\n-1",
    b"TYPE: TOUR\nTOUR_SECTION\n1 2 4 3\n-1\n",
    b'{"tour": [0, 1, 2, 3]}',
    npy(points(4)),
    npy(np.ones((2, 4, 2))),
    b"0\n3 0\n5 4 0\n4 5 3 0",
    *(path.read_bytes() for path in sorted(CASES.iterdir())),
]
PIECES = st.one_of(
    st.binary(max_size=3),
    st.sampled_from(
        [
            *b'-1 0 1e308 1e99 1e-320 nan inf , ; " # : . GEO MAN_2D EOF x y 99999999999'.split(),
            b"\n",
            b" ",
            b"\t",
        ]
    ),
)


@st.composite
def damaged_files(draw):
    data = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        data = data[:at] + draw(PIECES) + data[at + draw(st.sampled_from([0, 0, 1, 2, 9, 99])) :]
    return data


@settings(max_examples=1000)
@given(st.one_of(damaged_files(), st.lists(PIECES).map(b"".join)))
def test_any_file_gives_an_instance_or_a_clear_error(read, tmp_path, content):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        with suppress(InputError):
            instance = read(content)
            assert is_tour(gpu_tc.solve(instance, seed=0, max_batches=1).tour, len(instance))
        with suppress(InputError):
            assert is_tour(read_tour(tmp_path / "table", gpu_tc.Instance(POINTS)), 4)
