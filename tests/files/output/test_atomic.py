"""Tests replacing a file that another program has open, which only Windows forbids."""

import os
import sys
import threading

import pytest

from gpu_tc import InputError
from gpu_tc._files.output.atomic import check_writable, replacing

ONLY_WINDOWS = pytest.mark.skipif(sys.platform != "win32", reason="only Windows forbids this")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "tour").write_bytes(b"old")
    return tmp_path / "tour"


def test_a_reader_that_soon_closes_the_file_does_not_prevent_the_writing(path):
    closing = threading.Timer(0.1, path.open("rb").close)
    with replacing(path) as file:
        file.write(b"new")
        closing.start()
    closing.join()
    assert path.read_bytes() == b"new"


@ONLY_WINDOWS
def test_a_file_that_stays_open_is_kept_whole(path):
    with path.open("rb"), pytest.raises(PermissionError), replacing(path) as file:
        file.write(b"new")
    assert path.read_bytes() == b"old" and os.listdir(path.parent) == [path.name]


@ONLY_WINDOWS
def test_a_file_that_a_spreadsheet_holds_is_refused_before_the_search(path):
    import _winapi

    unshared = _winapi.CreateFile(
        str(path), _winapi.GENERIC_READ, 0, 0, _winapi.OPEN_EXISTING, 0, 0
    )
    try:
        with pytest.raises(InputError, match="open in another program"):
            check_writable(path)
    finally:
        _winapi.CloseHandle(unshared)
