"""What each preset asks of the loop and of the kernels. `kernels/job.h` explains the fields."""

from gpu_tc._cycling.schedule import Recipe
from gpu_tc._limits import MAX_BATCH_CITIES
from gpu_tc._tsp.settings import Settings

Fields = dict[str, float]

PAPER_QUENCH: Fields = {
    "subtour_limit": 2**30,
    "step_exchanges": 3,
    "step_trials": 1000,
    "chain_edges": 1000,  # the paper's trials to modify the chain
    "chain_trials": 100_000,
    "simplest_first": True,
    "prove_stable": True,
}
PAPER_HEATING: Fields = {"cycles": 1, "heating_moves": 50, "keeps_longer": True}

# The default preset. A greedy tour's longest edges take long chains, which no window could hold.
LONG_EDGE_SHARE = 1 / 200
DEEP_QUENCH: Fields = {
    "subtour_limit": 5000,
    "step_exchanges": 3,
    "step_trials": 400,
    "chain_edges": 500,
    "chain_trials": 50_000,
}
FAR_QUENCH: Fields = DEEP_QUENCH | {"subtour_limit": 50_000}

# One state alone is heated hard, one region after another.
LOCAL_CYCLES: Fields = DEEP_QUENCH | {
    "subtour_limit": 50,
    "chain_edges": 120,
    "chain_trials": 5000,
    "heating_moves": 40,
    "walk": 20,
}
CYCLES_PER_CITY = 1 / 40  # in one batch
REGION_TEMPERATURE = 20  # in mean candidate edges, at the start

# In an archive, many cheap states that differ gain more than a few short ones. Two local cycles
# after the guided ones bring in edges that no state has.
ARCHIVE_NOISE = 0.2
FIRST_QUENCH: Fields = DEEP_QUENCH | {"subtour_limit": 50, "step_exchanges": 2, "chain_edges": 24}
GUIDED_CYCLES: Fields = DEEP_QUENCH | {
    "subtour_limit": 50,
    "chain_edges": 24,
    "chain_trials": 1500,
    "trail_edges": 200,
    "cycles": 2,
    "heating_moves": 20,
    "walk": 10,
}


def recipe(settings: Settings, count: int, *, has_time_limit: bool) -> Recipe:
    if settings.preset == "paper":
        return Recipe(settings.archive_size, settings.batch_size)
    per_state = max(1, -(-settings.batch_size // settings.archive_size))
    largest = max(settings.archive_size, min(4096, MAX_BATCH_CITIES // 8 // count // per_state))
    return Recipe(
        settings.archive_size,
        settings.batch_size,
        first_quenches=1,
        round_cycles=1,
        final_returns=2,
        largest_archive=largest if has_time_limit else 0,
    )
