"""Each kind of values, in the forms in which people keep it, and what must not be taken for it."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_breast_cancer, load_digits, load_wine
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.preprocessing import normalize

from distr.prepare.choices import Choices
from distr.prepare.screening import screened
from distr.read.contents import Contents

RNG = np.random.default_rng(0)
N, KINDS = 400, np.arange(400) % 4
DIGITS, CANCER = load_digits().data, load_breast_cancer().data
GROUPS = 3 * RNG.normal(size=(4, 8))[KINDS] + RNG.normal(size=(N, 8))
RATES = (RNG.lognormal(-1, 1.5, 600) * RNG.lognormal(0, 0.5, (4, 600)))[KINDS]
COUNTS = RNG.poisson(RATES * RNG.lognormal(0.5, 0.4, (N, 1))).astype(float)
SHARES = normalize(COUNTS, "l1")
ZIPF = 1 / np.arange(20, 8020)
LATENT = RNG.normal(size=(N, 12)) * np.geomspace(4, 0.5, 12)

CASES = {
    "plain": {
        "pixels": DIGITS,
        "pixels from 0 to 1": DIGITS / 16,
        "pixels in a sparse matrix": sparse.csr_array(DIGITS),
        "components": PCA(30).fit_transform(DIGITS),
        "components of columns in their own units": PCA(8).fit_transform(CANCER),
        "components of some of the rows": PCA(30).fit_transform(DIGITS)[::10],
        "singular vectors": TruncatedSVD(30, random_state=0).fit_transform(DIGITS),
        "latent variables in no order": LATENT[:, RNG.permutation(12)],
        "an embedding with a loud axis": LATENT @ RNG.normal(size=(12, 96)) * [6, *[1] * 95],
        "rectified activations": (LATENT @ RNG.normal(size=(12, 256)) + 1).clip(min=0),
        "logarithms of expression": np.log1p(1e4 * SHARES),
        "logarithms of expression in bits": np.log2(1 + COUNTS),
        "a questionnaire": RNG.integers(0, 5, (N, 80)),
        "genotypes": RNG.binomial(2, RNG.uniform(0.05, 0.5, 1500), (N, 1500)),
        "fingerprints": RNG.random((N, 500)) < RNG.beta(0.5, 5, 500),
    },
    "units": {
        "wine": load_wine().data,
        "tumours": CANCER,
        "a few large columns": np.c_[GROUPS, RNG.normal(100, 20, (N, 3))],
        "a few small columns": np.c_[GROUPS[:, :2] / 100, RNG.normal(100, 20, (N, 9))],
        "a few small columns among many": np.c_[GROUPS / 10, RNG.normal(100, 20, (N, 70))],
        "columns about zero": GROUPS * np.geomspace(1e3, 1e-2, 8),
        "a wide table": RNG.normal(1, 0.2, (N, 300)) * 10 ** RNG.uniform(-2, 5, 300),
        "a wide table of whole numbers": RNG.normal(1, 0.2, (N, 90))
        * 10 ** RNG.uniform(1, 5, 90)
        // 1,
        "a questionnaire with ages": np.c_[RNG.integers(1, 6, (N, 60)), RNG.integers(18, 90, N)],
    },
    "intensities": {
        "antibodies": RNG.poisson(np.exp(3 + GROUPS / 2)),
        "fluorescence": np.exp(6 + GROUPS / 2) + RNG.normal(0, 40, (N, 8)),
    },
    "counts": {
        "whole": COUNTS,
        "sparse": sparse.csr_array(COUNTS),
        "with one value that is not whole": COUNTS + 0.5 * (COUNTS.max() == COUNTS),
        "less an ambient share": (COUNTS - 0.03 * COUNTS.mean(axis=0)).clip(min=0),
        "per million": 1e6 * SHARES,
        "as shares": SHARES,
        "divided by size factors": COUNTS / RNG.lognormal(0, 0.3, (N, 1)),
        "of bulk samples": RNG.poisson(np.tile(RATES[:40], 2) * RNG.gamma(9, 50, (40, 1200))),
    },
    "tf-idf": {"words": sparse.csr_array(RNG.multinomial(90, ZIPF / ZIPF.sum(), N))},
}


@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind, inputs in CASES.items() for name in inputs]
)
def test_the_kind_is_told_from_the_values_in_any_order_of_rows(kind, name):
    X = CASES[kind][name].astype(float)
    for rows in (slice(None), slice(None, None, -1)):
        assert screened(Contents(X[rows]), Choices()).values == kind


@pytest.mark.parametrize("name", ["pixels", "a questionnaire", "logarithms of expression"])
def test_a_single_cell_format_makes_no_counts_of_other_values(name):
    samples = Contents(CASES["plain"][name].astype(float), single_cell=True)
    assert screened(samples, Choices()).values == "plain"


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *[
            (name, "plain")
            for name in ("MNIST", "USPS", "ISOLET", "PBMC", "ZEISEL1", "HIPC", "SNA2")
        ],
        *[("PANCREAS", "counts"), ("SHUTTLE", "units"), ("SNA1", "intensities")],
    ],
)
def test_published_data(load_dataset, name, kind):
    import datasets

    load_dataset(name)
    X = datasets.published(name, download=False).values
    X = sparse.csr_array(X) if sparse.issparse(X) else X.reshape(len(X), -1)
    assert screened(Contents(X.astype(float)), Choices()).values == kind
