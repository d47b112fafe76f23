"""Runs all comparisons, from single jobs to whole runs."""

from collections.abc import Iterator

from gpu_tc._devices.device import LocalDevice
from gpu_tc._model.data import InstanceData
from gpu_tc._verification.against_cpu import check_runs, check_single_jobs
from gpu_tc._verification.full_size import check_full_size
from gpu_tc._verification.samples import check_every_move, check_stage_d
from gpu_tc._verification.subject import Check, Subject, measurable, sample_of

# The reference back end is too slow for the whole instance, so it gets this many of the cities.
_REFERENCE_CITIES = 40


def comparisons(instance: InstanceData, subject: Subject) -> Iterator[Check]:
    """Yields each check as soon as it is made, so that the command can show its progress."""
    stand_in, remark = measurable(instance)
    devices = subject.devices()
    is_sound = True
    for device in devices:
        for agrees, comparison in _check_device(stand_in, remark, device, subject.seed):
            is_sound &= agrees
            yield Check(agrees, f"{device.name}, {comparison}" if len(devices) > 1 else comparison)
    # A whole run trusts the tours that it gets, and might crash on a wrong one. The reference back
    # end makes other moves than the kernels, and so finds other tours.
    if is_sound and subject.hardware.backend != "reference":
        yield from check_runs(instance, stand_in, subject)


def _check_device(
    instance: InstanceData, remark: str, device: LocalDevice, seed: int
) -> Iterator[Check]:
    if device.is_gpu:
        yield check_single_jobs(device)
    yield from check_every_move(instance, remark, device, seed)
    if device.backend == "reference":
        instance = sample_of(instance, _REFERENCE_CITIES)
    else:
        yield check_stage_d(instance, remark, device, seed)
    yield from check_full_size(instance, remark, device, seed)
