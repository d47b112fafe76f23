"""Tests the records that go to a back end."""

import pytest

from gpu_tc._backends.batch import jobs, method


def test_a_misspelt_field_is_refused():
    with pytest.raises(ValueError, match="chain_edge"):
        method(chain_edge=1)
    with pytest.raises(ValueError, match="temprature"):
        jobs(0, 0, 0, temprature=1)
