import numpy as np
import pytest
from hypothesis import settings

import datasets

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def load_dataset():
    """``datasets.load`` that never downloads: without the files, the test is skipped."""

    def load(name):
        try:
            return datasets.load(name, download=False)
        except datasets.MissingDataError as error:
            pytest.skip(str(error))

    return load


@pytest.fixture(autouse=True)
def _seed_the_global_generator():
    """``random_state=None`` draws from it, as in scikit-learn."""
    np.random.seed(0)  # noqa: NPY002
