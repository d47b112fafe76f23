"""The machines of the MODEL, and a way to run `solve` on one of them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from unittest import mock

from gpu.virtual_clock import VirtualClock
from gpu.virtual_gpu import GpuSpec, VirtualGpu
from gpu_tc._backends.gpu.backend import GpuBackend
from gpu_tc._backends.gpu.cuda import NoGpu
from gpu_tc._backends.gpu.self_check import check_against_cpu
from gpu_tc._devices.hardware import Hardware
from gpu_tc._devices.local import CpuDevice, GpuDevice, measure_speed
from gpu_tc._devices.start_up import StartUp


@dataclass(frozen=True)
class Machine:
    cores: int
    gpus: tuple[GpuSpec, ...] = ()


# Each is a quarter of a desktop, so that the model runs in reasonable time.
MACHINES = {
    "cpu": Machine(4),
    "gpu": Machine(4, (GpuSpec(384),)),
    "small-gpu": Machine(4, (GpuSpec(42),)),
    "two-gpus": Machine(4, (GpuSpec(384), GpuSpec(384))),
}


@dataclass(frozen=True)
class Model:
    clock: VirtualClock
    gpus: list[VirtualGpu]

    def gpu_utilisation(self) -> float:
        """Returns the work that the GPUs have done, over what they could have done in this time."""
        for gpu in self.gpus:
            gpu.advance()
        capacity = sum(gpu.spec.warps / gpu.spec.slowdown for gpu in self.gpus) * self.clock.now
        return sum(gpu.core_seconds for gpu in self.gpus) / capacity if self.gpus else 0.0


class AtOnce(StartUp):
    """The model's process is one that has run before, so even a short run opens the GPUs."""

    def is_due(self, run_seconds: float) -> bool:
        return True


@contextmanager
def modelled(machine: Machine) -> Iterator[Model]:
    """Within this, `solve` and `solve_many` run on the machine, with all its cores and GPUs."""
    virtual = VirtualClock(machine.cores)
    gpus = [VirtualGpu(spec, virtual) for spec in machine.gpus]

    class ModelCpu(CpuDevice):
        def open(self, storage):
            backend = super().open(storage)
            run = backend.run
            # Other threads get their turn after each batch, and may then cancel this task.
            backend.run = lambda *arguments: (run(*arguments), virtual.charge())[0]
            return backend

    class ModelHardware(Hardware):
        clock, start_up = virtual, AtOnce()

        @classmethod
        def checked(cls, backend="auto", threads=None, device=None):
            return cls(backend, threads, None, threads or machine.cores)

        def open_cpu(self):
            return ModelCpu(self.thread_count)

        def default_gpu(self):
            if not gpus:
                raise NoGpu("the model's machine has none")
            return 0

        def find_gpus(self, default):
            return list(range(len(gpus)))

        def open_gpu(self, number):
            gpu = gpus[number]
            virtual.sleep(gpu.spec.ready_after)
            check_against_cpu(lambda storage: GpuBackend(storage, gpu, virtual))
            return GpuDevice(number, gpu, measure_speed(gpu, virtual), self.thread_count, virtual)

    with mock.patch("gpu_tc._api.solve.Hardware", ModelHardware), virtual.running():
        yield Model(virtual, gpus)
