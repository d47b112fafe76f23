"""LKH 3 and fast-tsp, from the `bench` extra. Each gives a tour, which the caller measures."""

import time

import numpy as np

import gpu_tc

# LKH's quickest preparation on large instances, with neighbours that lead out of clusters.
LKH_LARGE = {"CANDIDATE_SET_TYPE": "POPMUSIC", "INITIAL_PERIOD": 100, "EXTRA_CANDIDATES": 4}


def as_tsplib(points: np.ndarray) -> str:
    nodes = "".join(f"{i} {x} {y}\n" for i, (x, y) in enumerate(points.tolist(), 1))
    head = f"NAME: points\nTYPE: TSP\nDIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    return f"{head}NODE_COORD_SECTION\n{nodes}EOF\n"


def lkh(tsplib_text: str, **parameters: object) -> np.ndarray:
    from elkai import _elkai

    lines = {"PROBLEM_FILE": ":stdin:", "RUNS": 1} | parameters
    settings = "".join(f"{key} = {value}\n" for key, value in lines.items())
    return np.array(_elkai.solve_problem(settings, tsplib_text)) - 1


def fast_tsp(instance: gpu_tc.Instance, seconds: float, longest_edge: float) -> np.ndarray:
    """It takes a matrix of 16-bit integers, so edges are clipped, and scaled down only if a good
    tour's longest edge needs it. Making the matrix counts towards `seconds`."""
    import fast_tsp

    began, cities = time.perf_counter(), np.arange(len(instance))
    scale = min(1.0, 65535 / (1.2 * longest_edge))
    matrix = np.empty((len(cities), len(cities)), np.uint16)
    for city in cities:
        row = instance._distances(np.array([city]), cities[city:])
        matrix[city, city:] = matrix[city:, city] = np.minimum(np.rint(scale * row), 65535)
    np.fill_diagonal(matrix, 0)
    left = max(1.0, seconds - (time.perf_counter() - began))
    return np.array(fast_tsp.find_tour(matrix, left))
