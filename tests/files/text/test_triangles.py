"""Tests triangles of distances, and the labels of a matrix."""

import itertools

import pandas as pd
import pytest

from gpu_tc import InputError
from tests.files.samples import DISTANCES, NAMES
from tests.support import whole_costs


@pytest.mark.parametrize("is_lower", [True, False])
@pytest.mark.parametrize("diagonal", ["0", "-", None])
@pytest.mark.parametrize("delimiter", [",", " "])
def test_every_layout_of_a_triangle(read, is_lower, diagonal, delimiter):
    for size, has_labels, has_header in itertools.product([4, 7], [False, True], [False, True]):
        costs, names = whole_costs(size, size), list("abcdefg"[:size])
        rows = [[""] * has_labels + names] * has_header
        for i, name in enumerate(names):
            cells = [
                (diagonal or "") if i == j else str(costs[i, j]) if (j < i) == is_lower else ""
                for j in range(size)
            ]
            rows.append([name] * has_labels + cells)
        instance = read("A chart\n" + "\n".join(map(delimiter.join, rows)))
        assert instance._data.values.tolist() == costs.tolist()
        assert instance.names == (names if has_labels or has_header else None)


@pytest.mark.parametrize(
    "content",
    [
        "Mill\n3,Pond\n5,4,Gate\n4,5,3,Barn\n",
        "4\nMill\nPond 3\nGate 5 4\nBarn 4 5 3\n",
        "     Mill Pond Gate\nPond 3\nGate 5 4\nBarn 4 5 3\n",
        ",Mill,Pond,Gate,Barn\nMill,-,NA,NA,NA\nPond,3,-,NA,NA\nGate,5,4,-,NA\nBarn,4,5,3,-\n",
    ],
    ids=["road atlas", "PHYLIP", "R's dist", "NA"],
)
def test_triangles_of_other_programs(read, content):
    instance = read(content)
    assert (instance._data.values.tolist(), instance.names) == (DISTANCES, NAMES)


@pytest.mark.parametrize(
    "content", ["0 1 2 3 4\n0 5 6\n0 7 8\n0 9\n0\n", "0\n1 0\n2 0\n3 4 5 0\n6 7 8 9 0\n"]
)
def test_a_triangle_with_a_lost_cell_is_refused(read, content):
    with pytest.raises(InputError, match=r"row \d"):
        read(content)


@pytest.mark.parametrize("corner", ["", "about 0"])
def test_an_odd_first_cell_loses_no_city(read, corner):
    assert len(read(f",a,b,c,d\na,{corner},,,\nb,3,0,,\nc,5,4,0,\nd,4,5,3,0")) == 4


def test_a_triangle_of_correlations_has_its_diagonal(read):
    with pytest.warns(UserWarning, match="similarities"):
        assert len(read("1\n.2,1\n.1,.9,1\n.3,.8,.4,1")) == 4


def test_a_column_of_postal_codes_is_no_city(read):
    rows = "Mill,10115,,,,\nPond,10117,3,,,\nGate,10119,5,4,,\nBarn,10178,4,5,3,"
    assert read(f"name,zip,Mill,Pond,Gate,Barn\n{rows}")._data.values.tolist() == DISTANCES


def test_a_label_that_is_spelt_in_two_ways(read):
    frame = pd.DataFrame(DISTANCES, NAMES, NAMES).rename(columns={"Gate": "Gaet"})
    with pytest.raises(InputError, match=r"row 'Gate' .* column 'Gaet'"):
        read(frame.to_csv())
    with pytest.raises(InputError, match=r"row 'Gate' .* column 'Gaet'"):
        read(frame.iloc[:, ::-1].to_csv(), matrix=True)
    with pytest.warns(UserWarning, match=r"row 'Gate' .* column 'Gaet' .* by position"):
        assert read(frame.to_csv(), matrix=True)._data.values.tolist() == DISTANCES


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.assign(Inn=7), "column 'Inn' has no row"),
        (lambda frame: frame.iloc[:, :-1], "row 'Barn' has no column"),
        (lambda frame: with_total(with_total(frame).T), "row 6 is a total"),
        (lambda frame: with_total(frame), "row 'Total' has no column"),
    ],
    ids=range(4),
)
def test_a_row_or_a_column_too_many_is_named(read, change, message):
    with pytest.raises(InputError, match=message):
        read(change(pd.DataFrame(DISTANCES, NAMES, NAMES)).to_csv())


@pytest.mark.parametrize("has_header", [False, True])
@pytest.mark.parametrize("shape", ["square", "lower", "upper", "ragged"])
@pytest.mark.parametrize(
    "layout",
    ["name address *", "id name address *", "* name", "* name address", "name * remarks"],
)
def test_labels_and_remarks_stand_on_either_side(read, layout, shape, has_header):
    def line(distances, **labels):
        cells = ([labels[part]] if part != "*" else distances for part in layout.split())
        return ",".join(str(cell) for part in cells for cell in part)

    lines = [line(NAMES, id="id", name="name", address="street", remarks="notes")] * has_header
    for at, (name, row) in enumerate(zip(NAMES, DISTANCES, strict=True)):
        lower, upper = row[: at + 1], [""] * at + row[at:]
        shapes = {"square": row, "lower": lower + [""] * (3 - at), "upper": upper, "ragged": lower}
        remarks = "ring twice" * (at % 2)
        lines.append(
            line(shapes[shape], id=at + 1, name=name, address=f"{at} Main St", remarks=remarks)
        )
    instance = read("\n".join(lines))
    assert (instance._data.values.tolist(), instance.names) == (DISTANCES, NAMES)


def test_coordinates_beside_a_matrix_count_unless_distances_are_asked_for(read):
    frame = pd.DataFrame(DISTANCES, NAMES, NAMES)
    frame.insert(0, "x", [0, 30, 30, 0])
    frame.insert(1, "y", [0, 0, 40, 40])
    assert read(frame.to_csv()).length(range(4)) == 140
    assert read(frame.to_csv(), matrix=True).length(range(4)) == 14


def with_total(frame):
    return pd.concat([frame, frame.sum().to_frame("Total").T])


def test_cities_called_x_and_y_may_be_in_any_order_beside_remarks(read):
    frame = pd.DataFrame(DISTANCES, list("WXYZ"), list("WXYZ")).iloc[:, ::-1].assign(remark="ok")
    assert read(frame.to_csv())._data.values.tolist() == DISTANCES


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("is_lower", [True, False])
def test_numbered_rows_of_a_bare_triangle(read, first, is_lower):
    costs = [[10 * cost for cost in row] for row in DISTANCES]
    rows = [[first + i, *(row[:i] if is_lower else row[i + 1 :])] for i, row in enumerate(costs)]
    with pytest.warns(UserWarning, match="was read as a label"):
        instance = read("\n".join(" ".join(map(str, row)) for row in rows))
    assert instance._data.values.tolist() == costs


@pytest.mark.parametrize("labels", [[101, 205, 310, 412], [310, 101, 412, 205]])
@pytest.mark.parametrize("is_lower", [True, False])
def test_any_numbers_may_label_a_bare_triangle(read, labels, is_lower):
    def text(diagonal):
        parts = (
            [*row[:i], *diagonal] if is_lower else [*diagonal, *row[i + 1 :]]
            for i, row in enumerate(DISTANCES)
        )
        return "\n".join(" ".join(map(str, [labels[i], *part])) for i, part in enumerate(parts))

    with pytest.warns(UserWarning, match="was read as a label; to settle it, write the 0"):
        guessed = read(text([]))
    for instance in (guessed, read(text([0]))):
        assert instance._data.values.tolist() == DISTANCES
        assert instance.names == list(map(str, labels))


def test_a_remote_first_city_stays_a_city(read):
    with pytest.warns(UserWarning, match="was read as a distance"):
        assert len(read("101\n103 3\n104 5 4\n102 4 5 3")) == 5


def test_a_triangle_whose_first_numbers_fit_no_map_keeps_them_with_a_warning(read):
    with pytest.warns(UserWarning, match="was read as a distance"):
        assert len(read("7\n3 30\n9 50 40\n1 40 50 30")) == 5


@pytest.mark.parametrize(
    ("content", "length"),
    [
        (",3,5,3\n3,0,4,5\n5,4,0,3\n3,5,3,0", 13),
        (",3.5,5,4\n3.5,0,4,5\n5,4,0,3\n4,5,3,0", 14.5),
    ],
    ids=["repeats", "fractions"],
)
def test_a_blank_corner_beside_what_cannot_be_labels_is_a_city(read, content, length):
    instance = read(content)
    assert (len(instance), instance.length(range(4))) == (4, length)


def test_an_odd_first_cell_of_a_bare_triangle_is_no_title(read):
    with pytest.raises(InputError, match="row 2 has 2 values"):
        read("inf\n3 0\n5 4 0\n4 5 3 0")


def test_unsorted_numbers_that_cannot_be_distances_label_a_square(read):
    labels = [12, 2, 7, 1]
    with pytest.warns(UserWarning, match="was read as the cities' numbers"):
        instance = read(pd.DataFrame(DISTANCES, labels, labels).to_csv())
    assert instance._data.values.tolist() == DISTANCES


@pytest.mark.parametrize("labels", [[310.0, 101.0, 412.0, 205.0], [1.2, 1.1, 1.4, 1.3]])
def test_labels_with_a_decimal_point_add_no_city(read, labels):
    assert read(pd.DataFrame(DISTANCES, labels, labels).to_csv())._data.values.tolist() == DISTANCES


def test_distances_that_count_up_stay_distances(read):
    line = [[abs(i - j) for j in range(5)] for i in range(5)]
    with pytest.warns(UserWarning, match="was read as a distance; to settle it, write the 0"):
        assert read("1\n2 1\n3 2 1\n4 3 2 1\n")._data.values.tolist() == line
    assert read("0\n1 0\n2 1 0\n3 2 1 0\n4 3 2 1 0\n")._data.values.tolist() == line
    assert read("1 0\n2 3 0\n3 5 4 0\n4 4 5 3 0\n")._data.values.tolist() == DISTANCES


@pytest.mark.parametrize("labels", ["0 1 2 3", "1 2 3 4", "101 205 310 412"])
def test_a_delimiter_after_each_row_turns_no_labels_into_a_city(read, labels):
    content = ",{0},{1},{2},{3},\n{0},0,3,5,4,\n{1},3,0,4,5,\n{2},5,4,0,3,\n{3},4,5,3,0,\n"
    instance = read(content.format(*labels.split()))
    assert (instance.names, instance.length(range(4))) == (labels.split(), 14)


@pytest.mark.parametrize(
    "content",
    [
        "Mill\n3,Pond\n5,4,Gate\n{4},5,3,Barn",
        "A\nB,3\nC,5,4\nD,4,{5},3",
        "0\n3,0\n{5}.0,4,0\n4,5,3,0",
        "{1},0\n{2},3,0\n{3},5,4,0\n{4},4,5,3,0",
    ],
)
def test_full_width_digits_may_be_distances_or_labels(read, content):
    instance = read(content.format(*(chr(0xFF10 + digit) for digit in range(10))))
    assert (len(instance), instance.length(range(4))) == (4, 14)
