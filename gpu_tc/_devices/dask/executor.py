"""Defines the executor for a dask.distributed cluster, whose workers may join and leave.

Dask knows which workers there are, carries the data, and reports a task whose worker has died. It
does not choose the worker, since it could neither fit a task to a device's speed nor keep tasks
away from a frozen worker.

Each new worker first gets a handshake, which checks its version of gpu-tc and opens its devices.
"""

from __future__ import annotations

import math
import threading
import time
import warnings
from contextlib import suppress
from functools import partial
from typing import Any

from gpu_tc._base.errors import BackendError
from gpu_tc._base.version import __version__
from gpu_tc._devices.dask.worker import TaskLost, Worker, WorkerDevice
from gpu_tc._devices.device import Device
from gpu_tc._devices.executor import Executor
from gpu_tc._devices.hardware import Hardware
from gpu_tc._native import Deadline

# The list of workers is fetched this often. The second interval holds while the run has no device.
_LIST_SECONDS, _FIRST_LIST_SECONDS = 2.0, 0.5
# The first tasks wait this long for the handshakes of workers that joined together.
_HANDSHAKE_SECONDS = 0.5
# A run waits this long for a worker or for a silent scheduler, since a cluster may start late.
_WAIT_SECONDS = 600.0
# A run that can go on without the cluster waits this long for Dask to connect again.
_RECONNECT_SECONDS = 3.0
# A healthy worker answers a quick call within this time.
_ANSWER_SECONDS = 1.0
# The run gives up the cluster once it has lost tasks this many times with no result in between.
_MOST_LOSSES = 5
# With this many workers for each region, spreading the jobs is worth the cost of sending tours.
_WORKERS_PER_REGION = 4


class DaskExecutor(Executor):
    """Runs tasks on the workers of a cluster, and on the caller's CPU if the cluster fails."""

    is_remote = True
    progress_fraction = 0.0005  # One caller must keep up with many workers.

    def __init__(self, client: Any, hardware: Hardware, deadline: Deadline) -> None:
        super().__init__(hardware, deadline, "dask")
        self._client = client
        self._workers: dict[str, Worker] = {}
        self._silent: set[Worker] = set()  # These have not answered their first handshake.
        self._faults: dict[str, BackendError] = {}  # These workers cannot take part.
        self._failed_gpus: set[str] = set()
        self._has_listed = self._has_delivered = self._has_given_up = False
        # These say when the workers were last listed, when one last joined, when the run last had
        # main devices, and when it last lost a task.
        self._listed_at = self._joined_at = self._had_devices_at = time.monotonic()
        self._lost_task_at = -math.inf
        self._disconnected_at = math.inf  # This is infinite while the client is connected.
        self._losses = 0
        self._stops_listing = threading.Event()
        self._check_connection()
        self.clock.start_thread(self._list_workers)

    @property
    def is_starting(self) -> bool:
        if not self.main_devices:
            return True
        is_early = time.monotonic() < self._joined_at + _HANDSHAKE_SECONDS
        return is_early and not self._has_delivered and bool(self._silent)

    def fitting_region_size(self, cities: int, usual: int) -> int:
        """Returns a region size that gives each worker a region, if that is needed.

        The usual size stays if it makes enough regions, or so few that their jobs are spread.
        """
        if cities <= usual:
            return usual
        self.wait_until_started()
        workers = len(self.main_devices) // 2 * 2  # Regions come in pairs.
        regions = 2 * math.ceil(cities / usual / 2)
        if workers // _WORKERS_PER_REGION < regions < workers:
            return math.ceil(cities / workers)
        return usual

    def should_spread(self, regions: int) -> bool:
        are_few = regions <= max(1, len(self.main_devices) // _WORKERS_PER_REGION)
        return are_few and self.hardware.backend != "reference" and not self._has_given_up

    def credit(self, device: Device, effort: int) -> None:
        super().credit(device, effort)
        if device.is_remote:
            self._has_delivered, self._losses = True, 0

    def close(self) -> None:
        is_missed = self.deadline.reached and not self.deadline.cancelled and self._is_silent()
        super().close()
        self._forget_all()
        if is_missed:
            loss = "lacks their latest work" if self._has_delivered else "is only a first one"
            warnings.warn(
                f"no Dask worker answered as the time limit came, so the tour {loss}",
                RuntimeWarning,
                stacklevel=5,
            )

    def _is_silent(self) -> bool:
        """Returns whether no worker answers. One that is only late with a result still does."""
        workers = self._workers.values()
        if not workers:
            return self._has_listed and not self._has_given_up
        asked = min(worker.unanswered_since for worker in workers)
        has_answered = any(worker.last_answer > asked + _ANSWER_SECONDS / 2 for worker in workers)
        return time.monotonic() > asked + _ANSWER_SECONDS and not has_answered

    # These methods keep track of the workers.

    def _list_workers(self) -> None:
        """Fetches the list of workers again and again, in a thread of its own."""
        while not self._stops_listing.is_set():
            with suppress(Exception):  # `_check_devices` names a connection that stays broken.
                addresses = set(self._client.nthreads())
                self._listed_at = time.monotonic()
                self.post(partial(self._update_workers, addresses))
            self._stops_listing.wait(_LIST_SECONDS if self.devices else _FIRST_LIST_SECONDS)

    def _update_workers(self, addresses: set[str]) -> None:
        if self._has_given_up:
            return
        self._has_listed = True
        self._faults = {key: fault for key, fault in self._faults.items() if key in addresses}
        for address in self._workers.keys() - addresses:
            self._forget(self._workers[address])
        hardware = self.hardware
        options = {
            "backend": hardware.backend,
            "threads": hardware.threads,
            "device": hardware.gpus,
        }
        for address in sorted(addresses - self._workers.keys() - self._faults.keys()):
            worker = Worker(self._client, address, options, lambda: len(self._workers))
            self._workers[address] = worker
            self._joined_at = time.monotonic()
            self._silent.add(worker)
            self.clock.start_thread(partial(self._handshake, worker))

    def _handshake(self, worker: Worker) -> None:
        """Asks a new worker for its devices, in a thread of its own.

        It asks for the CPU first, so that the CPU can work while the GPUs are being opened.
        """
        rounds = {"auto": [False, True], "gpu": [True]}.get(self.hardware.backend, [False])
        try:
            for wants_gpus in rounds:
                version, devices = worker.handshake(wants_gpus=wants_gpus)
                self.post(partial(self._add_devices, worker, version, devices))
        except TaskLost:
            self.post(partial(self._forget, worker))

    def _add_devices(self, worker: Worker, version: str | None, devices: Any) -> None:
        """Adds the devices from a worker's handshake, or handles the reason why it has none."""
        if self._workers.get(worker.address) is not worker:
            return
        self._silent.discard(worker)
        if version != __version__:
            has = f"gpu-tc {version}" if version else f"no gpu-tc ({devices})"
            fault = f"the Dask worker {worker.address} has {has}; it needs gpu-tc {__version__}"
            if not self._has_delivered:  # A worker that joins late must not end a sound run.
                raise BackendError(fault)
            self._exclude(worker, BackendError(fault))
        elif not isinstance(devices, BackendError):
            joining = [WorkerDevice(worker, description) for description in devices]
            self.devices += [device for device in joining if device.name not in self._failed_gpus]
        elif self.hardware.requires_gpus:
            self._exclude(worker, devices)
        else:
            _warn_of_gpu(worker, devices)

    def _forget(self, worker: Worker) -> None:
        """Removes a worker from the run. It joins again if it is still in Dask's next list."""
        worker.forget()
        self._silent.discard(worker)
        if self._workers.get(worker.address) is worker:
            del self._workers[worker.address]
        for device in self._devices_of(worker):
            self._remove(device)

    def _devices_of(self, worker: Worker) -> list[Device]:
        return [d for d in self.devices if isinstance(d, WorkerDevice) and d.worker is worker]

    def _forget_all(self) -> None:
        self._stops_listing.set()
        for worker in list(self._workers.values()):
            self._forget(worker)

    # These methods handle faults.

    def _handle_failure(self, device: Device, error: BackendError) -> None:
        if not isinstance(device, WorkerDevice):
            raise error
        if isinstance(error, TaskLost):
            self._count_loss(error)
            self._forget(device.worker)
        elif device.is_gpu and len(self._devices_of(device.worker)) > 1:
            self._failed_gpus.add(device.name)
            self._remove(device)
            _warn_of_gpu(device.worker, error)
        else:
            self._exclude(device.worker, error)

    def _count_loss(self, loss: TaskLost) -> None:
        """Counts a loss. Tasks that were lost together count once, however many workers died."""
        if loss.began > self._lost_task_at:
            self._lost_task_at, self._losses = time.monotonic(), self._losses + 1
        if self._losses >= _MOST_LOSSES:
            message = f"Dask lost a task {_MOST_LOSSES} times ({loss}); do its workers lack memory?"
            self._give_up(BackendError(message))

    def _exclude(self, worker: Worker, error: BackendError) -> None:
        """Keeps a faulty worker out of the run for as long as Dask lists it."""
        self._faults[worker.address] = fault = BackendError(f"on {worker.address}, {error}")
        self._forget(worker)
        if self._workers:
            warnings.warn(f"carrying on without a worker: {fault}", RuntimeWarning, stacklevel=2)
        else:
            self._give_up(BackendError(f"no Dask worker can take the work; {fault}"))

    def _check_devices(self) -> None:
        if self._has_given_up:
            return
        now = time.monotonic()
        if self.main_devices:
            self._had_devices_at = now
        if now > self._listed_at + _WAIT_SECONDS:
            self._give_up(
                BackendError(f"the Dask scheduler gave no answer for {_WAIT_SECONDS:g} s")
            )
        elif now > self._had_devices_at + _WAIT_SECONDS:
            self._give_up(BackendError(f"the Dask cluster had no worker for {_WAIT_SECONDS:g} s"))
        else:
            self._check_connection()

    def _check_connection(self) -> None:
        now, status = time.monotonic(), self._client.status
        if status == "connecting":
            self._disconnected_at = min(self._disconnected_at, now)
        else:
            self._disconnected_at = math.inf
        is_overdue = self._can_go_on_here and now > self._disconnected_at + _RECONNECT_SECONDS
        if is_overdue or status not in ("running", "connecting"):
            self._give_up(
                BackendError("the Dask cluster failed: the connection to its scheduler is closed")
            )

    @property
    def _can_go_on_here(self) -> bool:
        """Returns whether the caller's CPU may take over from the cluster.

        It may not if the cluster has never delivered a result, or if the back end is `gpu` or
        `reference`.
        """
        return self._has_delivered and self.hardware.backend in ("auto", "cpu")

    def _give_up(self, error: BackendError) -> None:
        """Lets the caller's CPU take over the unfinished work, or raises the error."""
        if not self._can_go_on_here:
            raise error
        if not self._has_given_up:
            self._has_given_up = True
            self._handle_waiting_events()  # Results that have already come are kept.
            self._forget_all()
            self.devices.append(self.hardware.open_cpu())
            warnings.warn(f"carrying on without the cluster: {error}", RuntimeWarning, stacklevel=2)


def _warn_of_gpu(worker: Worker, error: BackendError) -> None:
    message = f"carrying on without a GPU of the Dask worker {worker.address}: {error}"
    warnings.warn(message, RuntimeWarning, stacklevel=2)
