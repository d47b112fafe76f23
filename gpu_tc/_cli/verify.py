"""Compare a back end with the reference and with the CPU kernels."""

import argparse
from dataclasses import replace

from gpu_tc._backends.gpu.cuda import NoGpu, load_cupy
from gpu_tc._cli import problem
from gpu_tc._cycling.random_streams import checked_seed
from gpu_tc._devices.hardware import Hardware
from gpu_tc._files.output.description import plain_text
from gpu_tc._verification.comparisons import comparisons
from gpu_tc._verification.subject import Subject


def add_arguments(parser: argparse.ArgumentParser) -> None:
    problem.add_hardware_arguments(parser)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    problem.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    hardware = Hardware.checked(arguments.backend, arguments.threads, arguments.device)
    seed, instance = checked_seed(arguments.seed), problem.load(arguments)
    backend = _chosen(hardware)
    gpus = hardware.gpus if backend == "gpu" else None
    subject = Subject(replace(hardware, backend=backend, gpus=gpus), seed)
    what = f"{instance.name}, {len(instance)} cities"
    print(plain_text(f"Verifying the {subject.hardware.backend} back end on {what}."), flush=True)
    verdicts = []
    for agrees, comparison in comparisons(instance, subject):
        print(f"{'agrees ' if agrees else 'DIFFERS'}  {plain_text(comparison)}", flush=True)
        verdicts.append(agrees)
    print(f"{sum(verdicts)} of {len(verdicts)} comparisons agree.")
    return 0 if all(verdicts) else 1


def _chosen(hardware: Hardware) -> str:
    """Returns the back end to verify. Unlike a run, this does not pass over a faulty GPU."""
    if hardware.backend != "auto":
        return hardware.backend
    try:
        load_cupy(None)
    except NoGpu:
        return "gpu" if hardware.requires_gpus else "cpu"
    return "gpu"
