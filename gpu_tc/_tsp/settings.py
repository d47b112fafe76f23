"""Checks the options of `solve` that shape the search, and fills in their defaults."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from gpu_tc._backends.batch import STAGES
from gpu_tc._base.arrays import whole_number
from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import MAX_BATCH_CITIES

PRESETS = ("default", "paper")

# A region has at most this many cities by default. The user may choose down to the second number.
REGION_SIZE = 20_000
_SMALLEST_REGION = 32
# The native code takes sizes as 32-bit integers.
_LARGEST_SIZE = 2**31 - 1

# The paper preset's archive has this many states by default.
_PAPER_ARCHIVE = 5
# Each pair has a number of cities, and the states of the default archive up to that number.
_ARCHIVE_BY_CITIES = ((30, 6), (150, 9), (math.inf, 16))
# A tiny problem has few local minima, so an archive that is enlarged for a GPU has at most one
# state for this many entries of the distance matrix.
_ENTRIES_PER_STATE = 256
# An enlarged size is rounded up to this many binary digits, so that problems of different sizes can
# share their batches.
_SIZE_DIGITS = 4


@dataclass(frozen=True)
class SearchOptions:
    """Holds the search options as the user gave them. None asks for the default."""

    preset: str = "default"
    stage: str | None = None
    archive_size: int | None = None
    batch_size: int | None = None
    region_size: int | None = None

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> SearchOptions:
        """Returns the choices that `as_stored` has turned into a dictionary."""
        names = {name: name for name in stored} | {"window_size": "region_size"}
        return cls(**{names[name]: value for name, value in stored.items()})

    def __post_init__(self) -> None:
        _check_choice(self.preset, "preset", PRESETS)
        if self.stage is not None:
            _check_choice(self.stage, "stage", STAGES)
        for name, least in (
            ("archive_size", 1),
            ("batch_size", 1),
            ("region_size", _SMALLEST_REGION),
        ):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole_number(value, name, least, _LARGEST_SIZE))

    def settings(self, count: int, archive_size: int, region_size: int = REGION_SIZE) -> Settings:
        """Returns the settings for a problem of `count` cities.

        The default preset takes the two given sizes wherever the user has not chosen one.
        """
        if self.preset == "paper":
            if (self.region_size or count) < count:
                raise InputError(
                    "the paper preset cycles whole tours, so it takes no window_size or region_size"
                )
            archive = self.archive_size or _PAPER_ARCHIVE
            batch = self.batch_size or 1
            region_size = max(count, _SMALLEST_REGION)
        else:
            archive = self.archive_size or archive_size
            batch = self.batch_size or archive
            region_size = self.region_size or region_size
        if max(archive, batch) * count > MAX_BATCH_CITIES:
            raise InputError(
                f"{max(archive, batch):,} tours of {count:,} cities are more than the limit of"
                f" {MAX_BATCH_CITIES:,} in all; lower archive_size or batch_size"
            )
        return Settings(self.preset, self.stage or "d", archive, batch, region_size)


@dataclass(frozen=True)
class Settings:
    """Holds the search options in full. With the seed, they decide a run that has no time limit."""

    preset: str
    stage: str
    archive_size: int
    batch_size: int
    region_size: int

    def resized(self, archive_size: int, batch_size: int | None = None) -> Settings:
        """Returns these settings for another archive size. By default the batch grows in step."""
        batch_size = batch_size or math.ceil(self.batch_size * archive_size / self.archive_size)
        return Settings(self.preset, self.stage, archive_size, batch_size, self.region_size)


def as_stored(settings: SearchOptions | Settings) -> dict[str, Any]:
    """Returns the fields for a result or a checkpoint, where `region_size` has its older name."""
    stored = dict(vars(settings))
    stored["window_size"] = stored.pop("region_size")
    return stored


def chosen_region_size(region_size: int | None, window_size: int | None) -> int | None:
    """Returns the size that the user gave under either of its two names."""
    if window_size is None:
        return region_size
    if region_size not in (None, window_size):
        raise InputError("window_size is another name for region_size, so they must not differ")
    return whole_number(window_size, "window_size", _SMALLEST_REGION, _LARGEST_SIZE)


def region_count(count: int, region_size: int) -> int:
    """Returns the number of regions: 1, or an even number so that two threads finish together."""
    return 1 if count <= region_size else 2 * math.ceil(count / region_size / 2)


def default_settings(
    choices: SearchOptions, count: int, gpu_jobs: float, region_size: int, can_be_cut: bool = True
) -> Settings:
    """Fills in what the user left open for a problem of `count` cities.

    Under the `gpu` back end, a batch of the problem should have `gpu_jobs` jobs. Otherwise that
    number is 0.
    """
    size = next(states for cities, states in _ARCHIVE_BY_CITIES if count <= cities)
    regions = region_count(count, choices.region_size or region_size) if can_be_cut else 1
    gpu_size = min(gpu_jobs / regions, count**2 / _ENTRIES_PER_STATE)
    if gpu_size > size:
        step = 2 ** max(0, int(math.log2(gpu_size)) + 1 - _SIZE_DIGITS)
        size = min(step * math.ceil(gpu_size / step), MAX_BATCH_CITIES // count)
    return choices.settings(count, size, region_size)


def _check_choice(value: Any, what: str, known: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{what} must be one of {', '.join(known)}, not {value!r}")
