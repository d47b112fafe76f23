"""What the tests of a card share."""

from contextlib import redirect_stdout
from io import StringIO

import numpy as np

import gpu_tc
from gpu_tc._cli.main import main
from tests.support import distances, points


def check_same_tour(problem, options):
    on_card = gpu_tc.solve(problem, **{"backend": "gpu", "seed": 5, "max_batches": 2} | options)
    on_cpu = gpu_tc.solve(
        problem, **{"seed": 5, "max_batches": 2} | options | on_card.settings | {"backend": "cpu"}
    )
    assert on_card.backend == "gpu"
    assert np.array_equal(on_card.tour, on_cpu.tour)
    assert [p.length for p in on_card.history] == [p.length for p in on_cpu.history]


def instance_of(metric, count):
    if metric in ("matrix", "directed"):
        tilt = np.random.default_rng(0).random((count, count)) * (metric == "directed")
        return gpu_tc.Instance.from_matrix(distances(points(count)) + tilt)
    axes = 3 if metric in ("MAN", "MAX") else 2
    return gpu_tc.Instance._of(
        metric, points(count, axes=axes) * (80 if metric in ("GEO", "GEOM", "latlon") else 900)
    )


def command(*arguments):
    with redirect_stdout(StringIO()) as out:
        return main(arguments), out.getvalue()
