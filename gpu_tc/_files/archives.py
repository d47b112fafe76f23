"""Opens the zip archives that workbooks, KMZ files and .npz files are."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from gpu_tc._base.errors import InputError
from gpu_tc._files.source import Source, check_expansion
from gpu_tc._files.unsupported import refuse_zipped
from gpu_tc._tables.hints import Hints

MAGIC = b"PK\x03\x04"

_MOST_BYTES_OF_LINKS = 2**20  # A KML file that only links to others has fewer bytes than this.
_AS_COLUMNS = (
    "if each array is a column, pass pandas.DataFrame(dict(numpy.load(path))) to gpu_tc.solve"
)


@contextmanager
def unpacked(source: Source, hints: Hints) -> Iterator[tuple[Source, Hints]]:
    """Yields the array or the KML within an archive, or else the source itself."""
    if not source.start.startswith(MAGIC):
        yield source, hints
        return
    try:
        with zipfile.ZipFile(source.seekable()) as archive:
            refuse_zipped(archive.namelist())
            # `zipfile` never gives more than the sizes that the archive declares.
            size = sum(part.file_size for part in archive.infolist())
            check_expansion(size, source.stored_size, "the archive")
            if any(name.startswith("xl/") for name in archive.namelist()):
                yield source, hints
                return
            name, hints = _chosen_member(archive, hints)
            with archive.open(name) as member:
                yield Source(member, archive.getinfo(name).file_size), hints
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError) as error:
        raise InputError(
            f"this zip archive cannot be read ({error}); unzip it, or if it is a workbook, save"
            " the sheet as CSV"
        ) from None


def _chosen_member(archive: zipfile.ZipFile, hints: Hints) -> tuple[str, Hints]:
    """Returns the only array or KML file in the archive, or the one that `--columns` names."""
    names = archive.namelist()
    found = {
        path.stem: name
        for name, path in zip(names, map(PurePosixPath, names), strict=True)
        if path.suffix.lower() in (".npy", ".kml") and not path.name.startswith("._")
    }
    if not found:
        raise InputError("this is a zip archive, but no workbook, KMZ or .npz; unzip it first")
    if len(found) > 1 and found.get("doc") == "doc.kml" and _only_links(archive, "doc.kml"):
        del found["doc"]  # GDAL puts each layer into a file of its own.
    if len(set(hints.columns or ()) & set(found)) > 1:
        raise InputError(f"--columns takes one part of an archive; {_AS_COLUMNS}")
    if hints.columns and hints.columns[0] in found:
        return found[key := str(hints.columns[0])], hints.within(key)
    if len(found) > 1:
        raise InputError(
            f"the archive has several parts ({', '.join(list(found)[:20])}); choose one with"
            " --columns" + f"; {_AS_COLUMNS}" * names[0].endswith(".npy")
        )
    return next(iter(found.values())), hints


def _only_links(archive: zipfile.ZipFile, name: str) -> bool:
    is_short = archive.getinfo(name).file_size < _MOST_BYTES_OF_LINKS
    return is_short and b"NetworkLink" in (text := archive.read(name)) and b"Placemark" not in text
