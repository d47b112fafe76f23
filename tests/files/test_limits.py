"""Tests large files, and those past a limit."""

import io
import tracemalloc
import zipfile

import numpy as np
import pytest

import gpu_tc
from gpu_tc import InputError
from gpu_tc._files import source
from gpu_tc._files.text import grid, text_table
from gpu_tc._files.xlsx import workbook
from tests.files.samples import RECTANGLE, npy, xlsx
from tests.support import points


def peak_memory(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_matrix_takes_little_more_memory_than_its_text_and_its_values(tmp_path):
    costs = np.random.default_rng(0).integers(1, 1000, (1000, 1000)) * (1 - np.eye(1000, dtype=int))
    (tmp_path / "m").write_text("\n".join(",".join(map(str, row)) for row in costs.tolist()))
    assert np.array_equal(gpu_tc.read(tmp_path / "m")._data.values, costs)
    assert peak_memory(lambda: gpu_tc.read(tmp_path / "m")) < 3 * costs.nbytes


def test_a_row_too_many_is_refused_before_the_rows_are_held(tmp_path):
    (tmp_path / "rows").write_bytes(b"x,y\n" + b"1,2\n" * (10**7 + 1))

    def refuse():
        with pytest.raises(InputError, match="10,000,001 rows are more than the limit"):
            gpu_tc.read(tmp_path / "rows")

    assert peak_memory(refuse) < 2 * 10**7


def test_titles_and_empty_lines_do_not_count_towards_the_limit(read, monkeypatch):
    monkeypatch.setattr(grid, "MAX_CITIES", 30_000)
    assert len(read("Stops\nx,y\n" + "1,2\r\n\r\n" * 30_000)) == 30_000


@pytest.mark.parametrize("size", [61, 64, 67])
def test_blocks_may_end_anywhere(read, monkeypatch, size):
    monkeypatch.setattr(source, "_BLOCK", size)
    monkeypatch.setattr(text_table, "_BLOCK_CELLS", 20)
    values = points(100).tolist()
    rows = [f"Zoë {i};{x};{y}".replace(".", ",") for i, (x, y) in enumerate(values)]
    rows[50] = '"Two\r\nlines"' + rows[50].removeprefix("Zoë 50")
    content = "\r\n".join(["name;x;y", *rows])
    instance = read(content)
    assert instance.coordinates.tolist() == values
    assert instance.names[49:52] == ["Zoë 49", "Two\nlines", "Zoë 51"]
    with pytest.raises(InputError, match="row 103, column 3"):
        read(content + "\r\nEnd;1;one")


def zeros_archive(size):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(size))
    return file.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "[" * 101 + "]" * 101, "limit of 100 levels"),
        (lambda: '{"a":' * 10**5, "limit of 100 levels"),
        (lambda: "[" + "0," * (3 * 10**7) + "0]", "limit of 30,000,000"),
        (lambda: ("0," * 50_000 + "0\n") * 3, "limit of 20,000"),
        (
            lambda: "from,to,d\n" + "".join(f"{i},{i + 1},1\n" for i in range(20_000)),
            "limit of 20,000",
        ),
        (lambda: "DIMENSION: 20001\nEDGE_WEIGHT_SECTION\n" + "0 " * 2**20, "limit of 20,000"),
        (
            lambda: npy(np.zeros((9, 3, 2))).replace(b"(9, 3, 2), }      ", b"(9000000, 3, 2), }"),
            "1,000,000 problems",
        ),
        (lambda: zeros_archive(2**25 + 1), "limit of 250 times"),
    ],
    ids=range(8),
)
def test_each_limit_is_named(read, make, message):
    with pytest.raises(InputError, match=message):
        read(make())


def test_brackets_in_names_are_no_nesting(read):
    name = '\\"' + "[" * 200
    assert read(f'[{{"name": "{name}", "x": 1, "y": 2}}]').names == [name[1:]]


def test_the_cells_of_a_sheet_are_limited(read, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_CELLS", 7)
    with pytest.raises(InputError, match="more cells than the limit of 7"):
        read(xlsx(Stops=RECTANGLE))
