"""Tests reading the tour files of other solvers."""

import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_tc import InputError
from gpu_tc._files.tours import read_tour
from tests.files.samples import CASES, npy

STOPS = "name,x,y\nMill,0,0\nOld Pond,3,0\nGate,3,4\nBarn,0,4\n"


@pytest.fixture
def tour_in(read, tmp_path):
    def run(content, problem=STOPS):
        (tmp_path / "tour").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_tour(tmp_path / "tour", read(problem)).tolist()

    return run


@pytest.mark.parametrize("name", ["square-tour.csv", "square-tour.cyc"])
def test_the_rectangle(cli, name):
    assert cli("length", CASES / "square.csv", CASES / name).stdout == "14.0\n"


@pytest.mark.parametrize(
    "content",
    [
        "index\n1\n3\n0\n2\n",
        "A tour\nNode\n2\n4\n1\n3\n2\n",
        "# length 18\n1 3 0 2\n",
        "4 4\n1 3 5\n0 2 5\n0 3 4\n2 1 4\n",
        "Objective: 18\nRoute for vehicle 0:\n 1 -> 3 -> 0 -> 2 -> 1\n",
        "Length: 18\nTour: 1 3 0 2\n",
        "Old Pond -> Barn -> Mill -> Gate",
        "Old Pond,Barn,Mill,Gate",
        "stop\nOld Pond\nBarn\nMill\nGate\n",
        ",city\n0,1\n1,3\n2,0\n3,2\n",
        "order;city\n1;2\n2;4\n3;1\n4;3\n",
        "name,rank\nMill,3\nOld Pond,1\nGate,4\nBarn,2\n",
        "1.0e+00\n3.0e+00\n0.0e+00\n2.0e+00\n",
        '["Old Pond", "Barn", "Mill", "Gate"]',
        '{"route": [2, 4, 1, 3, 2]}',
        npy([1, 3, 0, 2]),
        pd.Series([1, 3, 0, 2]).to_csv(),
        pd.Series([2, 4, 1, 3, 2]).to_csv(sep="\t"),
        pd.Series([2, 4, 1, 3]).to_csv(header=False),
        pd.Series(["Old Pond", "Barn", "Mill", "Gate"]).to_csv(),
        pd.DataFrame({"Halt": [1, 3, 0, 2]}).to_csv(),
        '"","x"\n"1",2\n"2",4\n"3",1\n"4",3\n',
    ],
    ids=range(22),
)
def test_the_same_tour(tour_in, content):
    assert tour_in(content) == [1, 3, 0, 2]


@pytest.mark.parametrize("content", ["20\n40\n10\n30", "20 40 10 30", "id\n20\n40\n10\n30"])
def test_the_files_own_numbers(tour_in, content):
    assert tour_in(content, "id,x,y\n10,0,0\n20,3,0\n30,3,4\n40,0,4") == [1, 3, 0, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("4 4\n0 1 3\n1 2 4\n2 0 5\n0 3 4\n", "node 0 is on 3"),
        ("4 4\n0 1 3\n1 0 3\n2 3 3\n3 2 3\n", "repeats city 0"),
        ("index\n0\n1\n2\n", "misses city 3"),
        ("Mill\nOld Pond\nGate\nBran\n", "'Bran' is none"),
        (STOPS.replace("3,4", "3,5"), "row 4 is none"),
        ("0,1\n1,3\n2,0\n3,2\n", "only the cities in visiting order"),
        (",next\n0,1\n1,3\n2,0\n3,2\n", "only the cities in visiting order"),
    ],
    ids=range(7),
)
def test_faults_are_named(tour_in, content, message):
    with pytest.raises(InputError, match=message):
        tour_in(content)


@settings(max_examples=50)
@given(st.integers(3, 9).flatmap(lambda count: st.permutations(range(count))), st.integers(0, 1))
def test_any_tour_is_found_from_its_edges(tour_in, tour, first):
    count, following = len(tour), [*tour[1:], tour[0]]
    edges = "".join(f"{a + first} {b + first} 7\n" for a, b in zip(tour, following, strict=True))
    assert tour_in(f"{count} {count}\n{edges}", "x,y\n" + "0,0\n" * count) == tour


def test_rows_that_pandas_has_put_in_order(tour_in):
    problem = "x,y\n0,0\n3.50,0\n3.50,4\n0,4"
    rows = pd.read_csv(io.StringIO(problem)).iloc[[1, 3, 0, 2]]
    for frame in (rows, rows.reset_index(drop=True)):
        assert tour_in(frame.to_csv(), problem) == [1, 3, 0, 2]


def test_the_heading_of_a_series_is_no_city(tour_in):
    with pytest.warns(UserWarning, match="heading"):
        assert tour_in(pd.Series([1, 3, 0, 2]).to_csv(index=False)) == [1, 3, 0, 2]
