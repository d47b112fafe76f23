"""This machine's hardware, and the back end that it opens for a group of regions."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

from gpu_tc._backends.batch import Backend, Batch, Storage
from gpu_tc._backends.card.cuda import NoCard, load_cupy
from gpu_tc._backends.card.gpu import GpuBackend
from gpu_tc._backends.card.self_check import check_card
from gpu_tc._backends.cpu import CpuBackend, affordable_threads, available_cores
from gpu_tc._backends.reference import ReferenceBackend
from gpu_tc._base.arrays import Array, whole_number
from gpu_tc._base.errors import BackendError, InputError
from gpu_tc._native import Deadline

BACKENDS = ("auto", "cpu", "gpu", "reference")

CARD_JOBS = 2048  # fill a card
_JOBS_PER_THREAD = 16  # so that threads seldom wait for the last job of a batch
_WARPS_PER_THREAD = 8  # with fewer jobs than this for each thread, the CPU should be the quicker


@dataclass
class Hardware:
    """What was asked for. `find` then says what there is."""

    backend: str = "auto"
    threads: int | None = None
    device: int | None = None
    found: str = ""  # "cpu", "gpu" or "reference"
    thread_count: int = 0  # as found where this was made, even after it has left a worker

    def __post_init__(self) -> None:
        if not isinstance(self.backend, str) or self.backend not in BACKENDS:
            raise InputError(f"backend must be one of {', '.join(BACKENDS)}, not {self.backend!r}")
        if self.threads is not None:
            self.threads = whole_number(self.threads, "threads", 1, 4096)
        if self.device is not None:
            self.device = whole_number(self.device, "device", 0, 4096)
            if self.backend not in ("auto", "gpu"):
                raise InputError(
                    f"device picks a card, which the {self.backend} back end does not use"
                )
        if not self.thread_count:
            useful = max(8, 2 * available_cores())
            self.thread_count = min(self.threads or available_cores(), useful, affordable_threads())

    @property
    def has_card(self) -> bool:
        return self.found == "gpu"

    @property
    def width(self) -> int:
        """The jobs in a batch that keep it busy."""
        return CARD_JOBS if self.has_card else _JOBS_PER_THREAD * self.thread_count

    @property
    def narrowest(self) -> int:
        """The fewest jobs in a batch that goes to the card."""
        return 0 if self.backend == "gpu" else max(128, _WARPS_PER_THREAD * self.thread_count)

    def find(self) -> Hardware:
        """A card that was asked for, by name or number, must be there."""
        if self.backend == "gpu" or self.device is not None:
            try:
                load_cupy(self.device)
            except BackendError as error:
                raise BackendError(f"the gpu back end is not available: {error}") from error
        self.found = self.backend
        if self.backend == "auto":
            try:
                load_cupy(self.device)
                check_card(self.device)
                self.found = "gpu"
            except BackendError as error:
                self.leave_card(error)
        return self

    def leave_card(self, error: BackendError) -> None:
        """Only `auto` may do without it."""
        if self.backend != "auto" or self.found == "cpu":
            raise error
        if not isinstance(error, NoCard):
            warnings.warn(f"carrying on with the CPU: {error}", RuntimeWarning, stacklevel=2)
        self.found = "cpu"

    def open(self, storage: Storage, width: int) -> Backend:
        """For batches of at most `width` jobs."""
        if self.found == "reference":
            return ReferenceBackend(storage)
        if self.has_card and width >= self.narrowest:
            return _CardWhileWide(GpuBackend(storage, self.device), self)
        return CpuBackend(storage, self.thread_count)


class _CardWhileWide:
    """The card, until so many archives have converged that the CPU takes over the rest."""

    def __init__(self, card: GpuBackend, hardware: Hardware) -> None:
        self.current: GpuBackend | CpuBackend = card
        self.hardware = hardware

    @property
    def name(self) -> str:
        return self.current.name

    def put(self, first_slot: int, rows: Array) -> None:
        self.current.put(first_slot, rows)

    def put_table(self, part: slice, table: Array) -> None:
        self.current.put_table(part, table)

    def get(self, first_slot: int, count: int) -> Array:
        return self.current.get(first_slot, count)

    def run(self, batch: Batch, deadline: Deadline) -> Array:
        is_narrow = batch.method["heating_moves"] and len(batch.jobs) < self.hardware.narrowest
        if is_narrow and isinstance(card := self.current, GpuBackend):
            cores = CpuBackend(card.storage, self.hardware.thread_count)
            card.copy_out(cores.written)
            self.current = cores
        return self.current.run(batch, deadline)
