from importlib import import_module
from unittest.mock import patch

import pytest
import torch

from benchmarks.machine import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:The loss was still falling", "ignore:.* are in use")


@pytest.fixture
def suite(monkeypatch):
    monkeypatch.setenv("DISTR_UNDER_TEST", str(ROOT))
    return lambda module: import_module(f"benchmarks.suite.{module}")


def uses_autograd(call):
    with patch("torch.autograd.backward", wraps=torch.autograd.backward) as backward:
        call()
    return backward.called


def test_the_cpu_column_takes_its_steps_by_autograd_as_cuda_does(suite):
    devices = suite("devices")
    assert uses_autograd(devices.Paper.prepare(100, 5, "cg", "float64", "cpu"))
    assert uses_autograd(devices.DefaultModel.prepare(100, 5, "float64", "cpu"))
    assert not uses_autograd(suite("solvers").Optimizer.prepare(100, 5, "adam", "cpu"))


def test_a_command_that_fails_is_not_timed_as_a_fast_one(suite, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reduce = suite("command").Reduce.prepare(100, 20)
    (tmp_path / "counts.h5ad").unlink()
    with pytest.raises(RuntimeError, match=r"counts\.h5ad"):
        reduce()
