"""Compare a back end with the reference and with the CPU kernels."""

import argparse
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import cpu_reference
from cpu_reference.distances import distance
from gpu_tc._api.solve import solve
from gpu_tc._backends.batch import STAGES
from gpu_tc._backends.gpu.cuda import NoGpu, load_cupy
from gpu_tc._base.arrays import Array
from gpu_tc._base.errors import BackendError
from gpu_tc._cli import problem
from gpu_tc._cycling.draws import Draws
from gpu_tc._devices.hardware import GpuChoice, Hardware
from gpu_tc._devices.local import check_gpu
from gpu_tc._model.instance import Instance
from gpu_tc._native import Deadline, greedy_starts
from gpu_tc._tsp.assignment import Assignment
from gpu_tc._tsp.form.integers import integer_distances
from gpu_tc._tsp.group import GroupRun
from gpu_tc._tsp.presets.paper import FULL_LISTS
from gpu_tc._tsp.problem import Demands, TourProblem
from gpu_tc._tsp.settings import Choices

Check = tuple[bool, str]

_QUENCHES = 12
_PAPER_CITIES = 200  # the paper preset begins with 50 whole quenches for each state


def add_arguments(parser: argparse.ArgumentParser) -> None:
    problem.add_hardware_arguments(parser)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    problem.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    instance = problem.load(arguments)
    backend = _chosen(arguments.backend, arguments.device)
    options = {
        "backend": backend,
        "device": arguments.device,
        "threads": arguments.threads,
        "seed": arguments.seed,
    }
    print(f"Verifying the {backend} back end on {instance.name}, {len(instance)} cities.")
    verdicts = []
    for agrees, what in comparisons(instance, options):
        print(f"{'agrees ' if agrees else 'DIFFERS'}  {what}", flush=True)
        verdicts.append(agrees)
    print(f"{sum(verdicts)} of {len(verdicts)} comparisons agree.")
    return 0 if all(verdicts) else 1


def comparisons(instance: Instance, options: dict[str, Any]) -> Iterator[Check]:
    """Whether each agrees, and what it compared. The options are some of those of `solve`."""
    yield from _against_reference(instance, options)
    yield from _against_cpu(instance, options)


def _chosen(backend: str, device: GpuChoice) -> str:
    """Unlike `auto` in a run, this does not pass over a GPU that fails its self-check."""
    if Hardware.checked(backend, None, device).requires_gpus or backend != "auto":
        return "gpu" if backend == "auto" else backend
    try:
        load_cupy(None)
    except NoGpu:
        return "cpu"
    return "gpu"


def _against_reference(instance: Instance, options: dict[str, Any]) -> Iterator[Check]:
    """The exhaustive checks need few cities, all of which are each other's candidates."""
    sample = _sample(instance, FULL_LISTS)
    costs = _reference_costs(sample)
    is_directed = not np.array_equal(costs, costs.T)
    part = f"{len(sample)} of the cities" + (", made symmetric" if is_directed else "")
    if is_directed:
        costs = np.minimum(costs, costs.T)
        sample = Instance.from_matrix(costs)
    # The kernels see floats as integers, so they may miss a gain below that resolution.
    integers = integer_distances(sample)
    slack = 0 if integers.is_exact else len(sample) * integers.unit
    for stage in STAGES:
        exhaustive, agreeing = min(stage, "c"), 0
        for tour, length in _quenched(sample, stage, options):
            measured = cpu_reference.length(costs, tour) if len(tour) > 1 else 0
            lowest = cpu_reference.length(costs, cpu_reference.quench(costs, tour, exhaustive))
            is_stable = len(tour) <= 3 or measured - lowest <= slack
            agreeing += is_stable and math.isclose(measured, length, abs_tol=slack)
        yield (
            agreeing == _QUENCHES,
            f"reference: {agreeing} of {_QUENCHES} quenches to stage ({stage}) on {part} have"
            f" the right length, and no move of stage ({exhaustive}) shortens them",
        )


def _quenched(
    instance: Instance, stage: str, options: dict[str, Any]
) -> list[tuple[list[int], float]]:
    """Random tours after one quench each, with their lengths as the back end's side has them."""
    never = Deadline(math.inf)
    form = TourProblem(instance, Demands(), 1, never).form
    [tsp], draws = greedy_starts([form.space], 1, never), Draws.seeded(options["seed"])
    settings = Choices("paper", stage, _QUENCHES).settings(len(tsp), _QUENCHES)
    system = GroupRun(Assignment([tsp], draws.keys, settings), 1, never).system
    system.open(Hardware.checked(options["backend"], 1, options["device"]).open_one_device().open)
    [lengths], _ = system.quench_new(_QUENCHES, draws, None)
    return [
        (form.users_tour(tsp.with_tour(tour).tour).tolist(), form.users_length(length))
        for tour, length in zip(system.fetch(system.trials), lengths.tolist(), strict=True)
    ]


def _against_cpu(instance: Instance, options: dict[str, Any]) -> Iterator[Check]:
    if options["backend"] == "reference":
        return  # it makes other moves, and so finds other tours
    if options["backend"] == "gpu":
        try:
            hardware = Hardware.checked("gpu", None, options["device"])
            for number in hardware.find_gpus(hardware.default_gpu()):
                check_gpu(number)
            yield True, "CPU kernels: the tours and counters of a job at each stage"
        except BackendError as error:
            yield False, f"CPU kernels: {error}"
    small = _sample(instance, _PAPER_CITIES)
    runs: list[tuple[Instance, dict[str, Any]]] = [
        *((small, {"preset": "paper", "stage": stage, "archive_size": 2}) for stage in STAGES),
        (instance, {"archive_size": 1, "window_size": 400}),
        (instance, {"archive_size": 2, "window_size": 2000}),
    ]
    for cities, settings in runs:
        ours = solve(cities, max_batches=2, **settings, **options)
        theirs = solve(
            cities, max_batches=2, **settings, seed=options["seed"], backend="cpu", threads=1
        )
        described = ", ".join(
            f"{name.replace('_', ' ')} {value}" for name, value in settings.items()
        )
        yield (
            np.array_equal(ours.tour, theirs.tour),
            f"CPU kernels on one thread: the tour of {len(cities)} cities with {described}",
        )
    measured = sum(
        _reference_cost(instance, *edge)
        for edge in zip(ours.tour, np.roll(ours.tour, -1), strict=True)
        if edge[0] != edge[1]
    )
    yield (
        math.isclose(measured, ours.length),
        f"reference: that tour's length is {ours.length:.10g}",
    )


def _sample(instance: Instance, most: int) -> Instance:
    cities = np.arange(len(instance))
    if instance.coordinates is not None:
        # Copies of one point are visited in a row, which rounded distances need not favour.
        cities = np.sort(np.unique(instance.coordinates, axis=0, return_index=True)[1])
    cities = cities[np.linspace(0, len(cities) - 1, min(most, len(cities))).astype(int)]
    if instance.coordinates is not None:
        return Instance._of(instance._metric, instance.coordinates[cities])
    # A few cities of a sparse graph may have no tour of their own.
    weights = instance._values[np.ix_(cities, cities)]
    present = np.isfinite(weights)
    return Instance.from_matrix(np.where(present, weights, 2 * np.abs(weights[present]).max() + 1))


def _reference_cost(instance: Instance, a: int, b: int) -> Any:
    if instance.coordinates is None:
        return instance._values[a, b].item()
    return distance(instance._metric, *instance.coordinates[[a, b]].tolist())


def _reference_costs(instance: Instance) -> Array:
    cities = range(len(instance))
    return np.array([[_reference_cost(instance, a, b) for b in cities] for a in cities])
