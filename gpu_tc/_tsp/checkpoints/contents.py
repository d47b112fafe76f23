"""Turns a run into a header and arrays, and back.

The native code trusts its input, so everything that is read back is checked as a user's input is.
"""

from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array, real_number, whole_number
from gpu_tc._base.limits import MAX_BATCH_CITIES
from gpu_tc._cycling.random_streams import RandomStreams
from gpu_tc._cycling.schedule import SCHEDULE_RECORD
from gpu_tc._native import Tsp
from gpu_tc._result import Progress
from gpu_tc._tsp.assignment import RegionResult, SavedArchive
from gpu_tc._tsp.search import Search
from gpu_tc._tsp.settings import SearchOptions, as_stored
from gpu_tc._tsp.steps import Kind, Step
from gpu_tc._tsp.sweep import Region, Sweep

Header = dict[str, Any]

# A stored count may be at most this large, so that it cannot overflow 64 bits as the run goes on.
_LARGEST_COUNT = 2**60


@dataclass(frozen=True)
class Position:
    """Says which sweep a run has reached, which is the same for all its problems."""

    seed: int
    step: Step | None = None  # This is the latest step that was begun.
    sweep: Sweep | None = None  # This is that step's sweep, until it ends.
    was_timed: bool = False  # This is true if a time limit chose the sizes of the archives.


@dataclass(frozen=True)
class SavedRun:
    search: Search
    position: Position
    history: list[Progress]


def written(
    search: Search, history: list[Progress], position: Position
) -> tuple[Header, list[Array]]:
    """Returns the header and the arrays that a checkpoint stores for this run."""
    form = search.problem.form
    step, sweep = position.step, position.sweep
    regions = [] if sweep is None else sweep.regions.get(search, [])
    header = {
        "seed": position.seed,
        "settings": as_stored(search.settings),
        "was_timed": position.was_timed,
        # `is_fitted` is left out, since the next call has a time limit of its own.
        "step": step
        and {"number": step.number, "kind": step.kind.value, "archive_size": step.archive_size},
        "batches_before": regions[0].batches_before if regions else search.batches,
        "batches": search.batches,
        "temperature": search.temperature,
        "unit": form.integers.unit,
        "history": [astuple(entry) for entry in history],
        "regions": [region.result and _described(region.result) for region in regions],
    }
    start = sweep.starts[search] if sweep and regions else search.start
    arrays = [search.users_tour(), form.users_tour(start.tour), form.originals]
    for region in regions:
        if result := region.result:
            cities = region.cut.cities(region.index)
            arrays.append(cities[result.tour])
            arrays += [cities[result.archive.tours]] if result.archive else []
    return header, arrays


def restored(fresh: Search, header: Header, numbers: Array) -> SavedRun:
    """Returns the run that the file holds.

    `fresh` is the same problem at the start of a new run.
    """
    problem, reader = fresh.problem, _Reader(numbers)
    as_saved = reader.take(len(problem.instance))
    best = users_tour(fresh, as_saved)
    start = users_tour(fresh, reader.take(len(as_saved)))
    if not np.array_equal(reader.take(problem.form.places), problem.form.originals):
        raise ValueError("it numbers the places otherwise")
    seed = whole_number(header["seed"], "seed", 0, 2**128)
    step = _step(header["step"])
    position = Position(seed, step, was_timed=header["was_timed"] is True)
    # Temperatures are stored in the kernels' units, which another release may choose differently.
    scale = _finite(header["unit"], "unit") / problem.unit
    settings = SearchOptions.from_stored(header["settings"]).settings(
        problem.count, fresh.settings.archive_size
    )
    batches_before = whole_number(header["batches_before"], "batches", 0, _LARGEST_COUNT)
    batches = whole_number(header["batches"], "batches", batches_before, _LARGEST_COUNT)
    temperature = scale * _finite(header["temperature"], "temperature")
    history = [_progress(*entry) for entry in header["history"]]
    if step is None:  # A signal may have cut the first tour short, so the run makes it again.
        search = replace(fresh, settings=settings, batches=batches, temperature=temperature)
        return SavedRun(search, position, history)
    described = header["regions"]
    search = Search(
        problem, settings, start, best, batches_before, has_converged=not described,
        saved_tour=(best, problem.form.constraints.oriented(as_saved.astype(np.int64))),
    )  # fmt: skip
    if not problem.form.gives_usual_regions:
        # The run is out of time already, and needs only the best tour.
        search.record_progress(batches, temperature)
        return SavedRun(search, position, history)
    if described:
        count = whole_number(len(described), "the number of regions", 1, max(1, problem.count // 4))
        sweep = Sweep(step, [search], RandomStreams.seeded(seed), regions=count)
        for region, fields in zip(sweep.regions[search], described, strict=True):
            if fields is not None:
                sweep.restore(region, _result(region, fields, reader, scale))
        position = replace(position, sweep=sweep)
    search.record_progress(batches, temperature)
    if len(reader.remaining):
        raise ValueError("it holds too many numbers")
    return SavedRun(search, position, history)


def users_tour(search: Search, cities: Array) -> Tsp:
    """Checks a tour in the user's city numbers, and returns it in the kernels' numbers."""
    form = search.problem.form
    checked = form.constraints.checked_tour(form.instance, cities, "a tour")
    return search.start.with_tour(form.kernel_tour(checked))


class _Reader:
    """Hands out the file's numbers in order."""

    def __init__(self, numbers: Array) -> None:
        self.remaining = numbers

    def take(self, count: int) -> Array:
        if count > len(self.remaining):
            raise ValueError("it holds too few numbers")
        taken, self.remaining = self.remaining[:count], self.remaining[count:]
        return taken


def _described(result: RegionResult) -> Header:
    """Returns a region's entry in the header."""
    archive = None
    if result.archive:
        record = result.archive.schedule_record
        schedule = {name: record[name].item() for name in SCHEDULE_RECORD.names or ()}
        archive = {"size": result.archive.size} | schedule
    return {
        "batches": result.batches,
        "temperature": result.temperature,
        "has_converged": result.has_converged,
        "archive": archive,
    }


def _result(region: Region, fields: Header, reader: _Reader, scale: float) -> RegionResult:
    """Reads back a region's result from its entry in the header and the file's next numbers."""
    tour, archive = _regions_tours(region, reader, 1)[0], None
    if (stored := fields["archive"]) is not None:
        size = whole_number(stored["size"], "the archive's size", 1)
        schedule_record = np.zeros(1, SCHEDULE_RECORD)
        for name in SCHEDULE_RECORD.names or ():
            is_count = SCHEDULE_RECORD[name].kind == "i"
            schedule_record[name] = (
                whole_number(stored[name], name, 0, _LARGEST_COUNT)
                if is_count
                else scale * _finite(stored[name], name)
            )
        # The paper preset also saves the states from which it made its table of excitations.
        rows = size * (2 if region.settings.preset == "paper" else 1)
        archive = SavedArchive(size, schedule_record, _regions_tours(region, reader, rows))
    batches = whole_number(fields["batches"], "batches", 0, _LARGEST_COUNT)
    temperature = _finite(fields["temperature"], "temperature")
    return RegionResult(
        tour, batches, scale * temperature, fields["has_converged"] is True, archive
    )


def _regions_tours(region: Region, reader: _Reader, count: int) -> Array:
    """Reads and checks `count` tours of a region, and returns them in the region's numbering."""
    cities = region.cut.cities(region.index)
    tours = reader.take(count * region.size).reshape(count, -1)
    if np.any(np.sort(tours) != cities):
        raise ValueError("a tour does not visit each city of its region once")
    tours = np.searchsorted(cities, tours).astype(np.int32)
    fixed = region.cut.region(region.index).space.fixed.reshape(-1, 2)
    held = fixed[tours] == np.roll(tours, 1, axis=1)[..., None]
    if 2 * np.count_nonzero(held) != count * np.count_nonzero(fixed >= 0):
        raise ValueError("a tour lacks a fixed edge of its region")
    return tours


def _step(fields: Header | None) -> Step | None:
    if fields is None:
        return None
    size = fields["archive_size"]
    size = None if size is None else whole_number(size, "archive_size", 1, MAX_BATCH_CITIES)
    number = whole_number(fields["number"], "the sweep's number", 0, _LARGEST_COUNT)
    return Step(number, Kind(fields["kind"]), size)


def _progress(seconds: Any, batches: Any, temperature: Any, length: Any) -> Progress:
    real_number(length, "a length")
    return Progress(
        _finite(seconds, "a time"),
        whole_number(batches, "batches", 0),
        _finite(temperature, "temperature"),
        length,
    )


def _finite(value: Any, what: str) -> float:
    if (number := real_number(value, what, 0)) == np.inf:
        raise ValueError(f"{what} is not finite")
    return number
