"""Saves a run and resumes it. docs/formats.md describes the file."""

import dataclasses
import hashlib
import io
import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._cycling.monitor import Monitor
from gpu_tc._cycling.run import Run
from gpu_tc._cycling.schedule import Schedule
from gpu_tc._cycling.system import States
from gpu_tc._errors import InputError
from gpu_tc._files.atomic import check_writable, remove_drafts, replacing
from gpu_tc._result import Progress
from gpu_tc._tsp.reduction import Reduction
from gpu_tc._tsp.settings import Choices, Settings, complete

_MAGIC = b"gpu-tc checkpoint "
_VERSION = 1
_DIGEST_BYTES = 32
_TOUR = np.dtype("<i4")


@dataclass(frozen=True)
class Saved:
    seed: int
    settings: Settings
    run: Run
    history: list[Progress]


class Checkpoint:
    def __init__(
        self,
        path: Path,
        every: float,
        reduction: Reduction,
        choices: Choices,
        initial: Array | None,
    ) -> None:
        check_writable(path)
        self.path, self.every, self.reduction, self.choices = path, every, reduction, choices
        self.fingerprint = _fingerprint(reduction, initial)
        self.unsaved: Saved | None = None
        self.last_attempt: float | None = None

    def load(self, seed: int | None) -> Saved | None:
        """None if there is no file yet."""
        saved = self._load(seed) if self.path.exists() else None
        remove_drafts(self.path)
        return saved

    def note(self, run: Run, seed: int, settings: Settings, monitor: Monitor) -> None:
        """Takes a snapshot between two batches, and writes it if it is the first or due."""
        archive = States(run.archive.rows.copy(), run.archive.energies.copy())
        snapshot = Run(
            archive, run.best, run.tabulated, dataclasses.replace(run.schedule), run.batches
        )
        self.unsaved = Saved(seed, settings, snapshot, list(monitor.history))
        clock = monitor.rules.deadline
        if self.last_attempt is None or clock.elapsed >= self.last_attempt + self.every:
            self.flush()
            self.last_attempt = clock.elapsed

    def flush(self) -> None:
        if self.unsaved is None:
            return
        try:
            with replacing(self.path) as file:
                digest = hashlib.sha256()
                for piece in self._pieces(self.unsaved):
                    digest.update(piece)
                    file.write(piece)
                file.write(digest.digest())
            self.unsaved = None
        except OSError as error:
            warnings.warn(
                f"cannot write the checkpoint {self.path}: {error.strerror or error}; the run"
                " goes on, and any earlier checkpoint is kept",
                RuntimeWarning,
                stacklevel=2,
            )

    def _pieces(self, saved: Saved) -> list[bytes]:
        run, unit = saved.run, self.reduction.image.unit
        # Only the paper preset heats from a table.
        tabulated = run.tabulated if saved.settings.preset == "paper" else run.tabulated[:0]
        header = {
            "problem": self.fingerprint,
            "seed": saved.seed,
            "choices": dataclasses.asdict(self.choices),
            "settings": dataclasses.asdict(saved.settings),
            "batches": run.batches,
            "schedule": dataclasses.asdict(run.schedule),
            "unit": unit,
            "archive_tours": len(run.archive),
            "history": [dataclasses.astuple(entry) for entry in saved.history],
        }
        tours = (*run.best.rows, *run.archive.rows, *tabulated)
        return [
            b"%s%d\n%s\n" % (_MAGIC, _VERSION, json.dumps(header).encode()),
            *(self.reduction.expand(tour).astype(_TOUR).tobytes() for tour in tours),
        ]

    def _load(self, seed: int | None) -> Saved:
        try:
            with self.path.open("rb") as file:
                first = file.readline(64)
                if not first.startswith(_MAGIC):
                    raise self._refusal("is not a checkpoint, or is damaged")
                data = first + file.read()
        except OSError as error:
            raise self._refusal(f"cannot be read: {error.strerror}") from None
        version = first.removeprefix(_MAGIC).strip()
        if version.isdigit() and int(version) > _VERSION:
            raise self._refusal(f"has format version {int(version)}, which needs a newer gpu-tc")
        if hashlib.sha256(data[:-_DIGEST_BYTES]).digest() != data[-_DIGEST_BYTES:]:
            raise self._refusal("is damaged: its checksum is wrong")
        body = io.BytesIO(data[len(first) : -_DIGEST_BYTES])
        try:
            header = json.loads(body.readline())
            mismatch = self._mismatch(header, seed)
            if not mismatch:
                return self._restored(header, np.frombuffer(body.read(), _TOUR))
        except (ValueError, KeyError, TypeError) as error:
            raise self._refusal(f"is damaged: {error}") from None
        raise self._refusal(mismatch)

    def _mismatch(self, header: dict[str, Any], seed: int | None) -> str | None:
        if header["problem"] != self.fingerprint:
            return "is from another instance, or has other constraints or another start tour"
        if seed not in (None, header["seed"]):
            return f"has other settings: seed {header['seed']}, not {seed}"
        for name, now in dataclasses.asdict(self.choices).items():
            if now not in (header["choices"][name], header["settings"][name]):
                now = "the default" if now is None else now
                return f"has other settings: {name} {header['settings'][name]}, not {now}"
        return None

    def _restored(self, header: dict[str, Any], numbers: Array) -> Saved:
        reduction, stored = self.reduction, header["settings"]
        instance, size = reduction.instance, header["archive_tours"]
        # The native code trusts its input, so all of it passes the checks that a user's does.
        checked = complete(
            Choices(**{name: stored[name] for name in header["choices"]}),
            reduction.count,
            np.inf,
            0,
        )
        settings = dataclasses.replace(checked, effort=float(stored["effort"]))
        rows = numbers.reshape(-1, len(instance))
        if size < 1 or len(rows) not in (1 + size, 1 + 2 * size):
            raise ValueError(f"it holds {len(rows)} tours")
        rows = np.array(
            [reduction.constraints.checked_tour(instance, row, "a tour") for row in rows]
        )
        tours = States(*reduction.reduce(rows))
        schedule = Schedule(**header["schedule"])
        schedule.temperature *= header["unit"] / reduction.image.unit
        archive = tours.take(np.arange(1, 1 + size))
        run = Run(archive, tours.take([0]), tours.rows[-size:], schedule, int(header["batches"]))
        return Saved(
            int(header["seed"]), settings, run, [Progress(*entry) for entry in header["history"]]
        )

    def _refusal(self, fault: str) -> InputError:
        return InputError(f"the checkpoint {self.path} {fault}; it was left untouched")


def _fingerprint(reduction: Reduction, initial: Array | None) -> str:
    instance, constraints = reduction.instance, reduction.constraints
    ends = (constraints.start, constraints.end) if constraints.path else None
    digest = hashlib.sha256(json.dumps([instance._metric, instance._values.shape, ends]).encode())
    for array in (instance._values, constraints.required, *([] if initial is None else [initial])):
        digest.update(np.ascontiguousarray(array, "<f8").tobytes())
    return digest.hexdigest()
