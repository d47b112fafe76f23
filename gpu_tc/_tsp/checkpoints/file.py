"""Reads and writes a checkpoint file: a version, a JSON header, 32-bit numbers and a digest."""

import hashlib
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import InputError
from gpu_tc._files.output.atomic import check_writable, remove_drafts, replacing
from gpu_tc._native import Deadline
from gpu_tc._result import Progress
from gpu_tc._tsp.checkpoints import contents, version1
from gpu_tc._tsp.checkpoints.contents import Position, SavedRun
from gpu_tc._tsp.problem import TourProblem
from gpu_tc._tsp.search import Search
from gpu_tc._tsp.settings import SearchOptions, as_stored

_MAGIC = b"gpu-tc checkpoint "
_VERSION = 2
_DIGEST_BYTES = 32
_NUMBER = np.dtype("<i4")


class Checkpoint:
    """Saves a run at intervals, and loads it only if it belongs to the same problem and options."""

    def __init__(self, path: Path, every: float, choices: SearchOptions, seed: int | None) -> None:
        """Takes the seconds between saves as `every`, and the seed only if the user gave one."""
        check_writable(path)
        self.path, self.every = path, every
        self.choices, self.seed = choices, seed
        self.since_attempt: Deadline | None = None
        self.fingerprint = ""
        self._is_partly_loaded = False  # If so, a save would lose the rest of the file.

    @property
    def is_due(self) -> bool:
        return self.since_attempt is None or self.since_attempt.reached

    def load(self, fresh: Search) -> SavedRun | None:
        """Returns the saved run of this problem, or None if there is no file yet."""
        self.fingerprint = _fingerprint(fresh.problem)
        saved = self._load(fresh) if self.path.exists() else None
        self._is_partly_loaded = saved is not None and not fresh.problem.form.gives_usual_regions
        if self._is_partly_loaded:
            warnings.warn(
                f"the run ended before it could resume the checkpoint {self.path}, which is"
                " unchanged; resuming needs more time than this",
                RuntimeWarning,
                stacklevel=2,
            )
        remove_drafts(self.path)
        return saved

    def save(self, search: Search, history: list[Progress], position: Position) -> None:
        if self._is_partly_loaded:
            return
        header, arrays = contents.written(search, history, position)
        header = {"problem": self.fingerprint, "choices": as_stored(self.choices)} | header
        digest = hashlib.sha256()
        try:
            with replacing(self.path) as file:
                for piece in (
                    b"%s%d\n%s\n" % (_MAGIC, _VERSION, json.dumps(header).encode()),
                    *(array.astype(_NUMBER).tobytes() for array in arrays),
                ):
                    digest.update(piece)
                    file.write(piece)
                file.write(digest.digest())
        except OSError as error:
            warnings.warn(
                f"cannot write the checkpoint {self.path}: {error.strerror or error}; the run"
                " goes on, and any earlier checkpoint is kept",
                RuntimeWarning,
                stacklevel=2,
            )
        self.since_attempt = Deadline(self.every)

    def _load(self, fresh: Search) -> SavedRun:
        version, body = self._read()
        try:
            line, _, rest = body.partition(b"\n")
            header, numbers = json.loads(line), np.frombuffer(rest, _NUMBER)
            mismatch = self._mismatch(header)
            if not mismatch:
                if version == 1:
                    header, numbers = version1.upgraded(fresh, header, numbers)
                return contents.restored(fresh, header, numbers)
        except (
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            ArithmeticError,
            RecursionError,
        ) as error:
            raise self._refusal(f"is damaged: {error}") from None
        raise self._refusal(mismatch)

    def _read(self) -> tuple[int, bytes]:
        """Returns the file's version and its body, once the digest has been checked."""
        try:
            with self.path.open("rb") as file:
                first = file.readline(64)
                version = first.removeprefix(_MAGIC).strip()
                if not first.startswith(_MAGIC) or not version.isdigit() or int(version) < 1:
                    raise self._refusal("is not a checkpoint, or is damaged")
                rest = file.read()
        except OSError as error:
            raise self._refusal(f"cannot be read: {error.strerror}") from None
        if int(version) > _VERSION:
            raise self._refusal(f"has format version {int(version)}, which needs a newer gpu-tc")
        body = rest[:-_DIGEST_BYTES]
        if hashlib.sha256(first + body).digest() != rest[-_DIGEST_BYTES:]:
            raise self._refusal("is damaged: its checksum is wrong")
        return int(version), body

    def _mismatch(self, header: dict[str, Any]) -> str | None:
        """Returns how the saved run differs from this call, or None if it does not."""
        if header["problem"] != self.fingerprint:
            return "is from another instance, or has other constraints or another start tour"
        if self.seed not in (None, header["seed"]):
            return f"has other settings: seed {header['seed']}, not {self.seed}"
        for name, now in as_stored(self.choices).items():
            if now not in (header["choices"][name], header["settings"][name]):
                now = "the default" if now is None else now
                return f"has other settings: {name} {header['settings'][name]}, not {now}"
        return None

    def _refusal(self, fault: str) -> InputError:
        return InputError(f"the checkpoint {self.path} {fault}; it was left untouched")


def _fingerprint(problem: TourProblem) -> str:
    """Returns a digest of the instance, the constraints and the start tour."""
    instance, constraints = problem.instance, problem.form.constraints
    ends = (constraints.start, constraints.end) if constraints.path else None
    digest = hashlib.sha256(json.dumps([instance.metric, instance.values.shape, ends]).encode())
    initial: list[Array] = [] if problem.initial is None else [problem.initial]
    for array in (instance.values, constraints.required, *initial):
        digest.update(np.ascontiguousarray(array, "<f8").tobytes())
    return digest.hexdigest()
