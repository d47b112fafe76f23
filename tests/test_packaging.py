"""An installed copy works away from the checkout."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

PROGRAM = """
import cpu_reference, gpu_tc, json
from gpu_tc._backends import kernel
print(json.dumps([gpu_tc.__file__, cpu_reference.__file__, str(kernel.source_folder()),
                  len(kernel.source()), gpu_tc.solve([(0, 0), (3, 4), (0, 4), (3, 0)]).length]))
"""


def test_a_wheel_works_outside_the_checkout_and_carries_the_kernels(tmp_path):
    pytest.importorskip("scikit_build_core")
    target, unoptimised = tmp_path / "site", "--config-settings=cmake.build-type=None"
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--no-build-isolation", unoptimised, "-w", tmp_path, ROOT],
        check=True,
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
    *paths, source_size, length = json.loads(out)
    assert all(Path(path).is_relative_to(target) for path in paths)
    assert source_size > 0 and length == 14
    assert sorted(os.listdir(paths[2])) == sorted(os.listdir(ROOT / "kernels"))
    assert (target / "bin" / "gpu-tc").exists()
