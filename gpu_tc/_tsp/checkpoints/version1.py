"""Upgrades a checkpoint of version 1, whose one archive becomes a sweep with a single region."""

import numpy as np

from gpu_tc._base.arrays import Array, whole_number
from gpu_tc._tsp.checkpoints.contents import Header, users_tour
from gpu_tc._tsp.search import Search
from gpu_tc._tsp.settings import REGION_SIZE
from gpu_tc._tsp.steps import FIRST_CYCLES, Kind


def upgraded(fresh: Search, old: Header, numbers: Array) -> tuple[Header, Array]:
    """Returns the header and the numbers as version 2 would have stored them."""
    problem = fresh.problem
    size = whole_number(old["archive_tours"], "archive_tours", 1)
    schedule = old["schedule"]
    batches = old["batches"]
    settings = {name: old["settings"][name] for name in old["choices"]}
    is_paper = settings["preset"] == "paper"
    tours = numbers.reshape(-1, len(problem.instance))
    tours_per_state = 2 if is_paper else 1
    if len(tours) != 1 + size * tours_per_state:
        raise ValueError(f"it holds {len(tours)} tours")
    temperature = schedule["temperature"]
    archive = {
        "size": size,
        "batches": batches,
        "temperature": temperature,
        "first_temperature": temperature,
        "gain": temperature if schedule["replaced"] else 0,
        **{name: schedule[name] for name in ("cycles", "returns", "idle_rounds")},
    }
    region = {
        "batches": batches,
        "temperature": temperature,
        "has_converged": False,
        "archive": archive,
    }
    header = old | {
        "settings": settings,
        "was_timed": False,
        "step": {
            "number": 0 if is_paper else FIRST_CYCLES,
            "kind": Kind.CYCLES.value,
            "archive_size": size,
        },
        "batches_before": 0,
        "temperature": temperature,
        "regions": [region],
    }
    if size == 1 and problem.count > REGION_SIZE and not is_paper:
        # The archive is dropped, since one job would do all its work, and its only state is no
        # better than the best tour.
        return header | {"regions": [], "batches_before": batches}, np.concatenate(
            [tours[0], tours[0], problem.form.originals]
        )
    reduced = [users_tour(fresh, tour).tour for tour in tours]
    return header, np.concatenate([tours[0], tours[0], problem.form.originals, *reduced])
