"""Defines the fixtures that run a test on each back end, on a GPU or through the command line."""

import importlib.util
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import gpu_tc
from gpu_tc._backends.gpu.cuda import NoGpu, load_cupy
from gpu_tc._cli.main import main
from tests import emulator
from tests.devices.dask.clusters import start_cluster, warm_up

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

EMULATED = pytest.param("emulated", marks=pytest.mark.emulated_gpu)
REAL = pytest.param("real", marks=pytest.mark.gpu)


@pytest.fixture(autouse=True)
def usual_ctrl_c():
    """Restores Ctrl-C, which a shell ignores in a process that it starts in the background."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def tsplib():
    folder = Path(__file__).resolve().parents[2] / "shared" / "tsplib"
    if not folder.is_dir():
        pytest.skip("TSPLIB is not in ../shared/tsplib")
    return folder


def _device(**options):
    if sys.platform != "linux" or importlib.util.find_spec("cupy") is None:
        pytest.skip("the emulated device needs Linux and the test extra's CuPy")
    return emulator.Device(**options)


@pytest.fixture(scope="session")
def device():
    with _device() as running:
        yield running


@pytest.fixture
def new_device():
    with _device() as running:
        yield running


@pytest.fixture(scope="session")
def sanitized_device():
    with _device(sanitized=True) as running:
        yield running


def _call_here(function, *arguments):
    return function(*arguments)


def _gpu(request, kind):
    if kind == "emulated":
        return request.getfixturevalue("device")
    try:
        load_cupy(None)
    except NoGpu as error:  # Only a missing GPU is skipped. A faulty one must fail the test.
        pytest.skip(f"there is no NVIDIA GPU: {error}")
    return _call_here


@pytest.fixture(params=[EMULATED, REAL])
def on_a_gpu(request):
    """Returns a function that runs a given function on an emulated or a real GPU."""
    return _gpu(request, request.param)


@pytest.fixture(scope="session")
def client():
    with start_cluster() as cluster, cluster.get_client() as connected:
        warm_up(connected)
        yield connected


def _solve_or_error(problem, options):
    try:
        return gpu_tc.solve(problem, **options)
    except gpu_tc.InputError as error:
        return error


@pytest.fixture(params=["cpu", "reference", "dask", EMULATED, REAL])
def solve(request):
    """Returns `gpu_tc.solve` with a fixed seed, for each back end in turn."""
    call = _call_here
    fixed = {"backend": request.param}
    if request.param == "dask":
        fixed = {"backend": "cpu", "client": request.getfixturevalue("client")}
    elif request.param in ("emulated", "real"):
        call, fixed = _gpu(request, request.param), {"backend": "gpu"}

    def run(problem, **options):
        result = call(_solve_or_error, problem, {"seed": 1} | fixed | options)
        if isinstance(result, Exception):
            raise result
        return result

    return run


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as end:
            status = end.code
        return subprocess.CompletedProcess(arguments, status, *capsys.readouterr())

    return run
