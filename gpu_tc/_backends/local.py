"""Chooses and opens a back end on this machine."""

import warnings

from gpu_tc._backends.batch import Answer, Backend, Batch, Instances
from gpu_tc._backends.cpu import CpuBackend
from gpu_tc._backends.cuda import NoCard, load_cupy
from gpu_tc._backends.gpu import GpuBackend
from gpu_tc._backends.reference import ReferenceBackend
from gpu_tc._backends.self_check import check_card
from gpu_tc._errors import BackendError
from gpu_tc._native import Deadline

BACKENDS = ("auto", "cpu", "gpu", "reference")


def resolve(backend: str, device: int | None) -> str:
    """What `backend` will run on. A card that was asked for, by name or number, must be there."""
    if backend == "gpu" or (backend == "auto" and device is not None):
        try:
            load_cupy(device)
        except BackendError as error:
            raise BackendError(f"the gpu back end is not available: {error}") from error
    if backend != "auto":
        return backend
    try:
        load_cupy(device)
        check_card(device)
    except NoCard:
        return "cpu"
    except BackendError as error:
        _warn(error)
        return "cpu"
    return "gpu"


def open_backend(
    name: str, instances: Instances, threads: int, device: int | None, *, may_fall_back: bool
) -> Backend:
    """`name` is what `resolve` gave."""
    if name == "reference":
        return ReferenceBackend(instances)
    if name == "cpu":
        return CpuBackend(instances, threads)
    return (
        _CardOrCores(instances, threads, device) if may_fall_back else GpuBackend(instances, device)
    )


class _CardOrCores:
    """The card until it fails. The CPU then repeats the batch, and gives the same answer."""

    def __init__(self, instances: Instances, threads: int, device: int | None) -> None:
        self.cores = CpuBackend(instances, threads)
        self.current: Backend = self.cores
        try:
            self.current = GpuBackend(instances, device)
        except BackendError as error:
            _warn(error)

    @property
    def name(self) -> str:
        return self.current.name

    def run(self, batch: Batch, deadline: Deadline) -> Answer:
        try:
            return self.current.run(batch, deadline)
        except BackendError as error:
            _warn(error)
            self.current = self.cores
            return self.cores.run(batch, deadline)


def _warn(error: BackendError) -> None:
    warnings.warn(f"carrying on with the CPU: {error}", RuntimeWarning, stacklevel=2)
