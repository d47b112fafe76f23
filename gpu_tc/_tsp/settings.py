"""The settings of a run: what the user chose, completed from the size and the time limit."""

import math
from dataclasses import dataclass
from typing import Any

from gpu_tc._arrays import whole_number
from gpu_tc._backends.batch import STAGES
from gpu_tc._cycling.loop import GROWTH
from gpu_tc._errors import InputError
from gpu_tc._limits import MAX_BATCH_CITIES

PRESETS = ("default", "paper")

# Effort is the time limit in microseconds for each city. The constants below were measured on
# one core of a slow server. Faster hardware converges early, and the archive then grows.
_UNLIMITED_EFFORT = 1000
_EFFORT_PER_STATE = 52
_LEAST_ARCHIVE = 6  # a smaller one gains less than one state that is heated locally

_CPU_WINDOWS = (4000, 20_000)  # for one state, and for guided states, whose trails reach far
_GPU_JOBS = 2048
_GPU_WINDOW = 1000
_SMALLEST_WINDOW = 32


@dataclass(frozen=True)
class Choices:
    """The options of `solve` that shape the search; None leaves one open."""

    preset: str = "default"
    stage: str | None = None
    archive_size: int | None = None
    batch_size: int | None = None
    window_size: int | None = None

    def __post_init__(self) -> None:
        check_choice(self.preset, "preset", PRESETS)
        if self.stage is not None:
            check_choice(self.stage, "stage", STAGES)
        for name, least in (
            ("archive_size", 1),
            ("batch_size", 1),
            ("window_size", _SMALLEST_WINDOW),
        ):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole_number(value, name, least, 2**31 - 1))


@dataclass(frozen=True)
class Settings:
    """With the seed, these decide every step of a run. The hardware has no say."""

    preset: str
    stage: str
    archive_size: int
    batch_size: int
    window_size: int
    effort: float


def complete(choices: Choices, count: int, time_limit: float, gpu_share: float) -> Settings:
    """`gpu_share` is how much of a card this instance has to fill; 0 on the CPU."""
    effort = 1e6 * time_limit / count if math.isfinite(time_limit) else _UNLIMITED_EFFORT
    if choices.preset == "paper":
        if (choices.window_size or count) < count:
            raise InputError("the paper preset cycles whole tours, so it takes no window_size")
        archive, batch, window = choices.archive_size or 5, choices.batch_size or 1, count
    else:
        archive = choices.archive_size or _archive_size(count, effort, math.isfinite(time_limit))
        window = choices.window_size or (_GPU_WINDOW if gpu_share else _CPU_WINDOWS[archive > 1])
        if gpu_share and not choices.archive_size:
            filling = math.ceil(_GPU_JOBS * gpu_share / tile_count(count, window))
            # A tiny instance does not have that many local minima.
            archive = max(archive, min(filling, count**2 // 256, MAX_BATCH_CITIES // count))
        batch = choices.batch_size or archive
    if max(archive, batch) * count > MAX_BATCH_CITIES:
        raise InputError(
            f"{max(archive, batch):,} tours of {count:,} cities are more than the limit of"
            f" {MAX_BATCH_CITIES:,} in all; lower archive_size or batch_size"
        )
    window = max(window, _SMALLEST_WINDOW)
    return Settings(choices.preset, choices.stage or "d", archive, batch, window, effort)


def tile_count(count: int, window_size: int) -> int:
    """Even where it is more than one, so that two threads finish together."""
    return 1 if count <= window_size else 2 * math.ceil(count / window_size / 2)


def check_choice(value: Any, what: str, known: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{what} must be one of {', '.join(known)}, not {value!r}")


def _archive_size(count: int, effort: float, has_limit: bool) -> int:
    if not has_limit:
        return min(16, 6 + count // 50)
    size = effort / _EFFORT_PER_STATE
    if size < _LEAST_ARCHIVE:
        return 1
    # With time to spare, small archives come first, which often reach the optimum already.
    # Their sizes are such that the last one ends with the time.
    most = min(max(24, count / 64), 64)
    if size > most:
        size *= 1 - 1 / GROWTH
    while size > most:
        size /= GROWTH
    return 2 * round(size / 2)
