"""Tests metrics other than the Euclidean distance."""

import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist, squareform

import gpu_tc
from gpu_tc import InputError, Instance
from tests.files.samples import CASES, CLEAN
from tests.support import is_tour

SCIPY_NAMES = {"manhattan": "cityblock"}


@pytest.mark.parametrize("axes", [1, 2, 3, 6])
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev", "sqeuclidean"])
def test_the_tour_is_the_optimum_under_scipys_distances(metric, axes):
    points = np.random.default_rng(axes).random((7, axes)) / 1000
    distances = squareform(pdist(points, SCIPY_NAMES.get(metric, metric)))
    tours = np.array([(0, *rest) for rest in itertools.permutations(range(1, 7))])
    optimum = distances[tours, np.roll(tours, 1, axis=1)].sum(axis=1).min()
    result = gpu_tc.solve(Instance(points, metric=metric), seed=0, bound=True)
    assert result.length == pytest.approx(optimum, rel=1e-9)
    assert 0.8 * optimum < result.lower_bound <= optimum * (1 + 1e-12)


@pytest.mark.parametrize("metric", ["Manhattan", "cityblock", "chebyshev"])
def test_the_metrics_of_machines_need_no_matrix(metric):
    instance = Instance(np.random.default_rng(0).random((20_001, 2)), metric=metric)
    assert instance.coordinates.shape == (20_001, 2)


def test_a_tour_of_several_regions_is_shorter_under_its_own_metric():
    points = np.random.default_rng(0).random((600, 2))
    instance, options = Instance(points, metric="manhattan"), {"seed": 0, "backend": "cpu"}
    result = gpu_tc.solve(instance, region_size=200, **options)
    assert is_tour(result.tour, 600)
    assert result.length < instance.length(gpu_tc.solve(points, **options).tour)


def test_the_columns_of_a_frame():
    features = pd.read_csv(CASES / "features.csv").assign(id=range(10, 16))
    instance = Instance(features, metric="cosine")
    assert gpu_tc.solve(instance, path=True).length == pytest.approx(0.440496, abs=1e-6)
    holes = pd.DataFrame({"x": [0, 3], "y": [0, 4], "rotation": [90, 0]})
    assert Instance(holes, metric="manhattan").length([0, 1]) == 14


def test_a_column_of_embeddings_gives_the_distances_of_its_array():
    vectors = np.random.default_rng(0).normal(size=(6, 300))
    frame = pd.DataFrame({"title": list("abcdef"), "year": 2020, "embedding": list(vectors)})
    instance = Instance(frame, metric="cosine")
    assert np.array_equal(instance._data.values, squareform(pdist(vectors, "cosine")))
    assert instance.names == list("abcdef")
    frame.loc[2, "embedding"] = None
    with pytest.raises(InputError, match="embedding: row 2 has 1 values"):
        Instance(frame, metric="cosine")


def test_two_columns_of_embeddings_need_a_choice():
    frame = pd.DataFrame({"title": list(np.eye(4)), "body": list(2 * np.eye(4))})
    with pytest.raises(InputError, match=r"title, body all hold lists.* only one of them"):
        Instance(frame, metric="manhattan")
    assert Instance(frame[["body"]], metric="manhattan").length(range(4)) == 16


def test_a_metric_replaces_the_rounded_one_of_tsplib(tmp_path):
    (tmp_path / "five.tsp").write_text(CLEAN.replace("30 40", "30.25 40"))
    assert gpu_tc.read(tmp_path / "five.tsp", metric="manhattan").length([0, 4, 2, 1, 3]) == 140.5


def test_a_checkpoint_belongs_to_its_metric(tmp_path):
    points, options = np.random.default_rng(0).random((30, 2)), {"checkpoint": tmp_path / "run"}
    gpu_tc.solve(points, max_batches=1, **options)
    gpu_tc.solve(Instance(points, metric="euclidean"), max_batches=2, **options)
    with pytest.raises(InputError, match="another instance"):
        gpu_tc.solve(Instance(points, metric="chebyshev"), **options)


def test_points_on_a_line_can_be_drawn():
    line, ax = Instance([[0], [2], [1]], metric="euclidean"), Figure().add_subplot()
    gpu_tc.plot.tour(line, [0, 2, 1], ax)
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [1, 0], [2, 0], [0, 0]]


@pytest.mark.parametrize(
    ("points", "metric", "message"),
    [
        (np.ones((3, 2)), "taxi", "'taxi' cannot be used.* manhattan"),
        (np.ones((3, 2)), 1, "must be a name"),
        ([[1, 2], [0, 0], [2, 1]], "cosine", "city 1 has no cosine distance"),
        (np.ones((20_001, 4)), "euclidean", "limit of 20,000"),
    ],
    ids=range(4),
)
def test_faults_are_named(points, metric, message):
    with pytest.raises(InputError, match=message):
        Instance(points, metric=metric)


def test_similarities_get_a_warning():
    with pytest.warns(UserWarning, match="similarities"):
        Instance.from_matrix(np.corrcoef(np.random.default_rng(0).random((5, 9))))
    assert Instance.from_matrix(np.ones((4, 4))).length(range(4)) == 4
