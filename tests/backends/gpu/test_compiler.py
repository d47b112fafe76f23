"""Tests that NVRTC builds the kernels as real CUDA, within their limits of registers and memory."""

import pytest

from gpu_tc._backends.gpu import nvrtc
from gpu_tc._backends.gpu.cupy_gpu import SHARED_BYTES
from gpu_tc._native import scratch_bytes
from gpu_tc._tsp.presets import default
from gpu_tc._tsp.settings import REGION_SIZE

cupy = pytest.importorskip("cupy")


def test_every_architecture_that_the_compiler_offers_is_listed():
    listed = nvrtc.architectures()
    assert listed == list(cupy.cuda.nvrtc.getSupportedArchs())  # NVRTC 13 begins at sm_75.
    assert {75, 80, 86, 87, 89, 90, 100, 103, 110, 120, 121} <= set(listed)


@pytest.mark.parametrize("architecture", nvrtc.architectures())
def test_nvrtc_builds_the_kernels_without_spills(architecture):
    build = nvrtc.compile_for(architecture)
    assert build.spills == 0
    assert 0 < build.registers <= 128 and build.resident_warps(SHARED_BYTES) == 16
    assert 16 * (build.static_shared + SHARED_BYTES + 1024) <= 64 * 1024


@pytest.mark.parametrize("how", ["ROUGH_QUENCH", "LOCAL_CYCLES", "GUIDED_CYCLES"])
def test_a_job_of_the_default_preset_fits_in_shared_memory_and_needs_little_scratch(how):
    fast, bulk, saved = scratch_bytes(getattr(default, how).view("u1"), REGION_SIZE, 11)
    assert fast <= SHARED_BYTES and bulk + saved <= 130 * REGION_SIZE
