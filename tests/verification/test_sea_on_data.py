"""The paper observes that SEA was CPD on its data, though it is not on all data."""

import pytest

from distr.affinities import SymmetricEntropic
from verification.claims.library.bridge import dense
from verification.oracles.spectral import least_centred_eigenvalue


@pytest.mark.parametrize("name", ["SNA1", "SNA2", "COIL"])
@pytest.mark.parametrize("perplexity", [20, 250])
def test_sea_is_cpd_on_the_papers_data(load_dataset, name, perplexity):
    affinity = SymmetricEntropic(perplexity, dense=True, tol=1e-8, max_sweeps=1000)
    assert least_centred_eigenvalue(dense(affinity(load_dataset(name).X))) > -1e-12
