import zlib
from base64 import b64decode

import numpy as np
import pytest
from scipy import sparse

from distr.fit import profiles
from distr.fit.traits import Traits
from distr.read.contents import Contents
from distr.samples import blocks
from distr.write.page import features


def decoded(table):
    codes = np.frombuffer(zlib.decompress(b64decode(table["codes"])), "<u2").astype(np.uint32)
    floats = (codes << 16).view(np.float32).reshape(len(table["names"]), -1)
    return np.array(table["centres"]) + np.array(table["units"]) * floats.T


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("most_sums", [24, 1000], ids=["two passes", "one pass"])
def test_the_table_is_that_of_the_dense_normalised_counts(form, most_sums, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK", 50)
    monkeypatch.setattr(profiles, "MOST_SUMS", most_sums)
    monkeypatch.setattr(features, "_MOST_MEANS", 4 * 5)
    X = np.random.default_rng(0).poisson([0, 0.1, 0.5, 1, 2, 30, 300], (80, 7)).astype(np.uint16)
    logs, labels = np.log1p(1e4 * X / X.sum(axis=1, keepdims=True)), np.arange(80) % 4
    kept = logs[:, np.sort(np.argsort(-logs.std(axis=0))[:5])]
    table = features.table(
        Traits.of(Contents(form(X), counts=True), labels, np.arange(4) % 2), False, 1e6
    )
    for name, of in {
        "lows": np.min,
        "highs": np.max,
        "means": np.mean,
    }.items():
        np.testing.assert_allclose(table[name], of(kept, axis=0))
    means = [kept[labels == k].mean(axis=0) for k in range(4)]
    np.testing.assert_allclose(decoded(table), means, atol=0.03)


def test_a_feature_far_from_zero_keeps_its_deviation():
    X = np.random.default_rng(0).normal([1e9, -1e9], 1, (50, 2))
    table = features.table(Traits.of(Contents(X), np.arange(50) % 3, np.arange(3)), True, 1e6)
    np.testing.assert_allclose(table["weights"], 1 / X.std(axis=0), rtol=1e-5)
    np.testing.assert_allclose(decoded(table), X, atol=0.02, rtol=0)
