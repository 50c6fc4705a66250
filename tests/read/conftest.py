from pathlib import Path

import pytest

from distr.read import files
from distr.read.options import Options


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Read a file of the test's own folder, with flags as keywords."""
    monkeypatch.chdir(tmp_path)
    return lambda name, **flags: files.read(Path(name), Options(**flags))
