from pathlib import Path

import pytest

from distr.io import reading
from distr.io.options import Options


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Read a file of the test's own folder, with flags as keywords."""
    monkeypatch.chdir(tmp_path)
    return lambda name, **flags: reading.read(Path(name), Options(**flags))
