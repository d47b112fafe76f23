"""Tests the plots of a tour and of a run."""

import numpy as np
import pytest
from matplotlib import image
from matplotlib.figure import Figure

import gpu_tc


@pytest.mark.parametrize("problem", ["random:50", "matrix.npy"])
def test_plot_writes_a_picture(cli, problem):
    np.save("matrix.npy", np.arange(36).reshape(6, 6))
    assert cli("solve", problem, "--plot", "t.png").returncode == 0
    assert image.imread("t.png").std() > 0.01


def test_the_plot_functions_draw_on_the_given_axes():
    places = gpu_tc.Instance.from_latlon([(0, 179), (1, -179), (2, 178), (1, -178)])
    result = gpu_tc.solve(places, path=True)
    left, right = Figure().subplots(1, 2)
    assert gpu_tc.plot.tour(places, result, left) is left
    assert sorted(left.lines[0].get_xdata()) == pytest.approx([178, 179, 181, 182])
    assert gpu_tc.plot.history(result, right) is right
    assert right.lines[0].get_ydata()[-1] == result.length
