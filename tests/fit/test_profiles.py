from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from distr.fit import profiles
from distr.fit.profiles import Profiles
from distr.prepare.counts import log_normalised
from distr.read.chunks import Chunks
from distr.samples import blocks

LABELS, GROUPS = np.arange(90) % 6, np.array([0, 1, 2, 0, 1, 0])
COUNTS = np.random.default_rng(0).poisson([0, 0.1, 0.5, 1, 2, 30, 300], (90, 7))


def in_chunks(X, reads=None):
    def read(rows):
        if reads is not None:
            reads.append(rows.start)
        return sparse.csr_array(X[rows])

    return Chunks(tuple(partial(read, slice(i, i + 30)) for i in (0, 30, 60)), (30,) * 3, 7)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, in_chunks])
@pytest.mark.parametrize("n_kept", [7, 3])
def test_the_profiles_are_those_that_pandas_finds(form, n_kept, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK", 50)
    monkeypatch.setattr(profiles, "MOST_SUMS", 6 * n_kept)
    found = Profiles.of(
        form(COUNTS), LABELS, GROUPS, lambda X: log_normalised(sparse.csr_array(X), 100), True
    )
    logs = pd.DataFrame(np.log1p(100 * COUNTS / COUNTS.sum(axis=1, keepdims=True)))
    kept = np.sort(logs.std().nlargest(n_kept).index)
    for own, expected in (
        (found.group_means, logs.groupby(GROUPS[LABELS]).mean()),
        (found.group_variances, logs.groupby(GROUPS[LABELS]).var(ddof=0)),
        (found.columns, kept),
        (found.means, logs[kept].groupby(LABELS).mean()),
        (found.counts.toarray(), pd.DataFrame(COUNTS).groupby(LABELS).sum()),
        ([found.lows, found.highs], [logs.min(), logs.max()]),
        ([found.overall, found.deviations], [logs.mean(), logs.std(ddof=0)]),
    ):
        np.testing.assert_allclose(own, expected, atol=1e-12)
    assert found.counts.dtype == np.int64


def test_only_the_first_chunk_is_read_twice():
    Profiles.of(in_chunks(COUNTS, reads := []), LABELS, GROUPS, summed=True)
    assert reads == [0, 0, 30, 60]
