import json
from importlib import import_module

import pytest

from benchmarks.machine import ROOT, launch
from distr import DistR

pytestmark = pytest.mark.filterwarnings("ignore:The loss was still falling", "ignore:.* are in use")

SETTINGS = ("device", "dtype", "n_jobs", "random_state")


@pytest.fixture
def suite(monkeypatch):
    monkeypatch.setenv("DISTR_UNDER_TEST", str(ROOT))
    return lambda module: import_module(f"benchmarks.suite.{module}")


def test_the_suite_loads_without_torch_and_asv_knows_the_recorders_benchmarks(monkeypatch):
    monkeypatch.setenv("DISTR_UNDER_TEST", str(ROOT))
    script = (
        "import json, sys; from benchmarks.record import worker; "
        "print(json.dumps([worker.described()['benchmarks'], 'torch' in sys.modules]))"
    )
    ours, has_torch = json.loads(launch(["-c", script], 1).splitlines()[-1])
    assert not has_torch
    stored = json.loads((ROOT / "benchmarks/results/asv/benchmarks.json").read_text())
    del stored["version"]
    assert {name: [each["version"], each["params"]] for name, each in stored.items()} == {
        f"{name}.{measure}": [each["version"], each["params"]]
        for name, each in ours.items()
        for measure in each["measures"]
    }, "Run `tox -e asv`, which describes the suite anew."


def test_the_cases_of_a_gpu_run_only_in_its_record(suite, monkeypatch):
    prepare = suite("devices").Paper.prepare
    for case in [(300, "float32", "cuda"), (10_000, "float64", "cpu")]:
        with pytest.raises(NotImplementedError):
            prepare(*case)
    monkeypatch.setenv("DISTR_ON_GPU", "1")
    asked = prepare(300, "float32", "cuda").func.__self__.get_params()
    assert asked == DistR.paper(100, **{name: asked[name] for name in SETTINGS}).get_params()
    assert [asked[name] for name in SETTINGS] == ["cuda", "float32", -1, 0]


def test_a_command_that_fails_is_not_timed_as_a_fast_one(suite, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reduce = suite("command").Reduce.prepare(100, 20)
    (tmp_path / "counts.h5ad").unlink()
    with pytest.raises(RuntimeError, match=r"counts\.h5ad"):
        reduce()
