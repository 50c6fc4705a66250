import numpy as np
import pytest
from scipy import sparse


@pytest.fixture(scope="session")
def cells():
    """The counts of 300 cells by 400 genes, at uneven depths, and their three types."""
    rng = np.random.default_rng(0)
    types = np.arange(300) % 3
    rates = rng.lognormal(-2, 1.5, 400) * rng.lognormal(0, 1, (3, 400))
    counts = rng.poisson(rates[types] * rng.uniform(0.5, 2, (300, 1)))
    return sparse.csr_matrix(counts, dtype=np.float32), types
