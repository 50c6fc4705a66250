import pytest

from benchmarks import comparison, machine, reference
from distr.comparison import provenance


@pytest.mark.parametrize("drift", [1.0, 1.001])
def test_a_relative_time_ignores_the_machines_speed(drift, monkeypatch):
    """On a made-up clock, whose machine slows down with each piece of work."""
    clock = {"now": 0.0, "slowness": 1.0}

    def work(amount):
        clock["now"] += amount * clock["slowness"]
        clock["slowness"] *= drift

    monkeypatch.setattr(reference, "perf_counter", lambda: clock["now"])
    monkeypatch.setattr(reference, "workload", lambda: work(0.01))
    for amount in (0.004, 0.3):
        assert reference.relative_time(lambda a=amount: work(a)) == pytest.approx(
            100 * amount, 1e-3
        )


def test_a_benchmark_is_worse_only_if_it_is_at_every_look():
    looks = iter(
        [
            {"slow": 1.3, "disturbed": 1.6, "twice": 1.2, "same": 1.1, "better": 0.5},
            {"slow": 1.28, "disturbed": 1.0, "twice": 1.2},
            {"slow": 1.31, "twice": 1.14},
        ]
    )
    asked = []
    assert comparison.confirmed(lambda keys: asked.append([*keys]) or next(looks)) == {"slow": 1.31}
    assert asked == [[], ["slow", "disturbed", "twice"], ["slow", "twice"]]
    assert comparison.confirmed(lambda keys: {"same": 1.0}) == {}


def test_processors_of_different_designs_are_different_machines(monkeypatch):
    in_asv, in_studies = set(), set()
    for design in ("znver3", "znver5"):
        for module in ("llvmlite.binding", "distr.comparison.provenance"):
            monkeypatch.setattr(f"{module}.get_host_cpu_name", lambda design=design: design)
        in_asv.add(machine.hardware.__wrapped__()["machine"])
        in_studies.add(provenance.machine.__wrapped__())
    assert len(in_asv) == len(in_studies) == 2


def test_a_gpu_makes_a_machine_of_its_own():
    assert machine.with_gpu("Made-up GPU (80 GB)")["machine"].endswith("-cores-made-up-gpu-80-gb")
