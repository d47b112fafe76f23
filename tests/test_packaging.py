"""Tests that an installed copy works away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gpu_tc

ROOT = Path(__file__).parents[1]
VERIFY = ["-m", "gpu_tc", "verify", "random:14", "--backend", "reference"]

PROGRAM = """
import cpu_reference, gpu_tc, json, numpy
from gpu_tc._backends.gpu import kernel
points = numpy.random.default_rng(0).random((400, 2))
tilted = gpu_tc.Instance.from_matrix(numpy.random.default_rng(0).random((60, 60)))
tours = [
    gpu_tc.solve(problem, seed=0, backend="cpu", **options).tour.tolist()
    for problem, options in [
        (points, {"max_batches": 1, "archive_size": 14}),
        (points, {"archive_size": 2, "region_size": 100}),
        (points[:80], {"preset": "paper", "archive_size": 2, "max_batches": 3}),
        (tilted, {"max_batches": 1}),
    ]
]
print(json.dumps([gpu_tc.__file__, cpu_reference.__file__, str(kernel.source_folder()),
                  len(kernel.source()), tours]))
"""


def test_a_wheel_from_clang_works_outside_the_checkout_and_gives_the_same_tours(tmp_path):
    pytest.importorskip("scikit_build_core")
    if shutil.which("clang++") is None:
        pytest.skip("Clang is not installed")
    target, pip = tmp_path / "site", [sys.executable, "-m", "pip", "--quiet"]
    strict = "--config-settings=cmake.define.CMAKE_COMPILE_WARNING_AS_ERROR=ON"
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--no-build-isolation", strict, "-w", tmp_path, ROOT],
        check=True,
        env=os.environ | {"CXX": "clang++"},
    )
    subprocess.run(
        [*pip, "install", "--no-deps", "--no-index", "--target", target, *tmp_path.glob("*.whl")],
        check=True,
    )
    # -S leaves out the editable install of the checkout, which would otherwise come first.
    libraries = Path(pytest.__file__).parents[1]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (target, libraries)))}
    out = subprocess.check_output(
        [sys.executable, "-S", "-c", PROGRAM], cwd=tmp_path, env=environment
    )
    *paths, source_size, tours = json.loads(out)
    assert all(Path(path).is_relative_to(target) for path in paths)
    here = json.loads(subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=tmp_path))
    assert [source_size, tours] == here[-2:]
    assert sorted(os.listdir(paths[2])) == sorted(os.listdir(ROOT / "kernels"))
    assert (target / f"gpu_tc-{gpu_tc.__version__}.dist-info").exists()
    assert (target / "bin" / "gpu-tc").exists()
    shutil.rmtree(target / "cpu_reference")
    subprocess.run([sys.executable, "-S", *VERIFY], cwd=tmp_path, env=environment, check=True)


def test_the_package_works_if_the_name_cpu_reference_is_taken(tmp_path):
    program = (
        "import sys; sys.modules['cpu_reference'] = sys;"
        "from gpu_tc._cli.main import main; sys.exit(main())"
    )
    subprocess.run([sys.executable, "-c", program, *VERIFY[2:]], cwd=tmp_path, check=True)
