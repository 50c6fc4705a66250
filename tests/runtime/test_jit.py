"""The cache of compiled code is never stale, and never stops a run."""

import errno
import importlib
import os
import subprocess
import sys

import pytest
from numba.core import caching

HEAD = "from distr.runtime.jit import compiled\n"
SOURCES = {
    "__init__": "",
    "kernel": HEAD + "from kernels import middle\nfrom kernels.constants import SHIFT\n"
    "@compiled\ndef outer(x):\n    return middle.inner(x) + SHIFT + later(x)\n"
    "@compiled\ndef later(x):\n    return 0 * x\n",
    "middle": HEAD + "from kernels.deep import scaled\n"
    "@compiled\ndef inner(x):\n    return sum([scaled(x) for _ in range(1)])\n",
    "deep": HEAD + "import numpy as np\nTABLE = np.array([3])\n"
    "@compiled\ndef scaled(x, by=2):\n    return by * x + TABLE[0]\n"
    "@compiled\ndef unrelated(x):\n    return 7\n",
    "constants": "SHIFT = 100\n",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.setattr(caching.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "kernels" / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "kernels").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / "kernels" / f"{name}.py").write_text(source)
    return tmp_path / "kernels"


def run():
    """The kernel's value as a new process would find it, and whether the cache gave the code."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "kernels"]:
        del sys.modules[name]
    importlib.invalidate_caches()
    outer = importlib.import_module("kernels.kernel").outer
    return outer(10), bool(outer.stats.cache_hits)


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("deep", "by * x +", "by * x -", (117, False)),
        ("deep", "by=2", "by=4", (143, False)),
        ("deep", "[3]", "[5]", (125, False)),
        ("constants", "100", "200", (223, False)),
        ("deep", "return 7", "return 8", (123, True)),
    ],
)
def test_a_kernel_is_compiled_again_only_if_what_it_uses_changed(package, file, old, new, expected):
    assert run() == (123, False)
    (package / f"{file}.py").write_text(SOURCES[file].replace(old, new))
    assert run() == expected


def test_another_process_finds_the_code(package):
    run()
    script = "from kernels.kernel import outer; outer(10); assert outer.stats.cache_hits"
    paths = {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_CACHE_DIR": ""}
    subprocess.run([sys.executable, "-c", script], env=os.environ | paths, check=True)


# A file in a folder's place makes it unwritable even for root.
@pytest.mark.parametrize(
    ("blocked", "cached"), [(["__pycache__"], True), (["__pycache__", "cache"], False)]
)
def test_kernels_are_cached_wherever_there_is_room_and_run_anyway(package, blocked, cached):
    for name in blocked:
        (package / name).touch()
    assert [run(), run()] == [(123, False), (123, cached)]


def test_a_full_disk_stops_nothing_and_revives_no_old_code(package, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    run()
    (package / "constants.py").write_text("SHIFT = 200\n")
    with monkeypatch.context() as patch:  # the small index is written, and the code is not
        patch.setattr(caching.IndexDataCacheFile, "_save_data", full)
        assert run() == (223, False)
    assert [run(), run()] == [(223, False), (223, True)]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_written_again(package, suffix):
    run()
    for path in package.rglob(f"*.{suffix}"):
        path.write_bytes(path.read_bytes()[:40])
    assert [run(), run()] == [(123, False), (123, True)]
