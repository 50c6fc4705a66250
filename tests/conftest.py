import os
import re
import shutil

import numpy as np
import pytest
from hypothesis import Phase, settings
from scipy import sparse

import datasets

settings.register_profile(
    "quick",
    max_examples=int(os.environ.get("DISTR_EXAMPLES", 25)),
    phases=[Phase.explicit, Phase.generate] if "DISTR_EXAMPLES" in os.environ else list(Phase),
    derandomize=True,
    deadline=None,
    database=None,
)
settings.load_profile("quick")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """A skip fails if its reason matches the regular expression in DISTR_NO_SKIPS."""
    report, pattern = (yield), os.environ.get("DISTR_NO_SKIPS")
    if pattern and report.skipped and re.search(pattern, str(report.longrepr)):
        report.outcome, report.longrepr = "failed", f"Not allowed here: {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session")
def load_dataset():
    """``datasets.load`` that never downloads: without the files, the test is skipped."""

    def load(name):
        try:
            return datasets.load(name, download=False)
        except datasets.MissingDataError as error:
            pytest.skip(str(error))

    return load


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("there is no chromium on PATH")
    quiet = (
        "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=quiet.split())
        yield browser
        browser.close()


@pytest.fixture(autouse=True)
def _seed_the_global_generator():
    """``random_state=None`` draws from it, as in scikit-learn."""
    np.random.seed(0)  # noqa: NPY002


@pytest.fixture(scope="session")
def cells():
    """The counts of 300 cells by 400 genes, at uneven depths, and their three types."""
    rng = np.random.default_rng(0)
    types = np.arange(300) % 3
    rates = rng.lognormal(-2, 1.5, 400) * rng.lognormal(0, 1, (3, 400))
    counts = rng.poisson(rates[types] * rng.uniform(0.5, 2, (300, 1)))
    return sparse.csr_matrix(counts, dtype=np.float32), types
