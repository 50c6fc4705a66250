"""Each hypothesis against the ledger's oracles, and each witness against its own claim."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from distr import kernels, losses
from distr.geometries import EUCLIDEAN, Lorentz
from distr.solvers.criterion import Criterion
from distr.structures import LowRank, SparseFactors, as_structure
from distr.theory import affinity, loss, similarity
from verification import strategies as some
from verification.oracles import kernels as oracle
from verification.oracles.spectral import least_centred_eigenvalue

FORMS = {
    "dense": as_structure,
    "sparse": lambda C: as_structure(sparse.csr_array(C)),
    "factors": lambda C: LowRank(C, np.eye(len(C))),
}


def of_affinity(structure):
    return affinity.findings(affinity.unwrapped(structure), np.arange(len(structure)), (0, 1))


def form_at(witness, C, name="x"):
    x, rows = witness[name], witness[f"rows_of_{name}"]
    assert abs(x.sum()) < 1e-9
    return x @ C[np.ix_(rows, rows)] @ x


@given(
    st.integers(2, 7).flatmap(
        lambda N: some.cpd(N) | some.cnd(N) | some.symmetric(N) | some.matrices(N)
    ),
    st.sampled_from(list(FORMS)),
)
def test_small_affinities_agree_with_the_spectrum(C, form):
    found, symmetric = of_affinity(FORMS[form](C)), np.allclose(C, C.T, 0, 1e-13 * abs(C).max())
    cpd, cnd = (least_centred_eigenvalue(A) >= -1e-11 * abs(C).max() for A in (C, -C))
    assert found["symmetric"].holds == symmetric
    assert found["non_negative"].holds == (C.min() >= -1e-11 * abs(C).max())
    assert found["cpd"].holds == (symmetric and cpd)
    assert found["cpd_or_cnd"].holds == (symmetric and (cpd or cnd))
    if not symmetric:
        i, j = found["symmetric"].witness["rows"]
        assert C[i, j] != C[j, i]
    elif not cpd:
        assert form_at(found["cpd"].witness, C) < 0
        assert cnd or form_at(found["cpd_or_cnd"].witness, C, "y") > 0


@pytest.fixture
def large(monkeypatch):
    """Take the paths for large data at a size that the oracle can follow."""
    monkeypatch.setattr(affinity, "_SMALL", 20)
    return np.random.default_rng(0).normal(size=(100, 3))


def banded(*values):
    offsets = np.arange(1 - len(values), len(values))
    return sparse.diags_array(np.array(values)[abs(offsets)], offsets=offsets, shape=(100, 100))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("bands", "told_by"),
    [((2.0, 1), "dense sparse"), ((6.0, 4, 1), "dense"), ((1.9, 1), None), ((0.0, 1), None)],
    ids=["dominant", "CPD but not dominant", "barely indefinite", "hollow"],
)
def test_a_large_affinity_is_told_rightly_or_not_at_all(large, form, bands, told_by):
    C = banded(*bands).toarray()
    found = of_affinity(FORMS[form](C))["cpd"]
    assert (least_centred_eigenvalue(C) > -1e-12) == (told_by is not None)
    if told_by is None:
        assert form_at(found.witness, C) < 0
    else:
        assert found.holds is (True if form in told_by else None)


@pytest.mark.parametrize(
    ("build", "cpd", "either", "basis"),
    [
        (lambda X: LowRank(X, X), True, True, "known"),
        (LowRank.squared_distances, False, True, "known"),
        (
            lambda X: SparseFactors.of(sparse.csr_array(X), -2, X[:, 0]),
            False,
            True,
            "known",
        ),
        (lambda X: LowRank(X @ (1 + np.eye(3)), X), True, True, "computed"),
        (lambda X: LowRank(X * [1, 1, -1e-6], X), False, False, "computed"),
    ],
    ids=["Gram", "distances", "sparse factors", "mixed Gram", "slightly indefinite"],
)
def test_thin_factors_are_decided(large, build, cpd, either, basis):
    structure = build(large)
    found, C = of_affinity(structure), structure.dense()
    assert (least_centred_eigenvalue(C) > -1e-9) == cpd == found["cpd"].holds
    assert (found["cpd_or_cnd"].holds, found["cpd_or_cnd"].basis) == (either, basis)
    assert cpd or form_at(found["cpd"].witness, C) < 0


def test_the_sign_of_large_factors_is_only_sampled(large):
    found = of_affinity(LowRank.squared_distances(large))
    assert (found["non_negative"].holds, found["non_negative"].basis) == (None, "sampled")
    i, j = found["in_domain"].witness["rows"]
    assert oracle.squared_distances(large)[i, j] > 1


def of_kernel(kernel, normalization="mass"):
    return similarity.findings(Criterion(kernel, losses.KL, normalization), 100, 2)


def radial(profile):
    return lambda Z: profile(EUCLIDEAN.squared_distances(Z[:, None], Z))


@pytest.mark.parametrize(
    "kernel",
    [
        radial(lambda D: (1 + 2 * D) ** -0.5),
        radial(lambda D: (-D).exp()),
        radial(lambda D: (-D.float()).exp()),
        radial(lambda D: (-D).softmax(dim=1)),
        lambda Z: (-torch.cdist(Z, Z)).exp(),
        lambda Z: (Z @ Z.T).exp(),
    ],
    ids=["heavy tails", "underflow", "float32", "normalised", "rounded roots", "overflow"],
)
def test_a_divisible_kernel_is_neither_refuted_nor_granted(kernel):
    found = of_kernel(kernel)
    assert [(found[name].holds, found[name].basis) for name in ("log_cpd", "equivariant")] == [
        (None, "sampled")
    ] * 2
    assert found["inner_product"].holds is False


@pytest.mark.parametrize(
    ("kernel", "log_K"),
    [
        (radial(lambda D: 1 / (1 + D**2)), lambda Z: -np.log1p(oracle.squared_distances(Z) ** 2)),
        (radial(lambda D: (-(D**1.05)).exp()), lambda Z: -(oracle.squared_distances(Z) ** 1.05)),
        (kernels.Umap(a=1, b=1.2), lambda Z: -np.log1p(oracle.squared_distances(Z) ** 1.2)),
        (
            kernels.Umap(a=1, b=1, hollow=True),
            lambda Z: -np.log1p(oracle.squared_distances(Z) + 1e12 * np.eye(len(Z))),
        ),
        (kernels.Gaussian(Lorentz()), lambda Z: -(oracle.hyperbolic_distances(Z) ** 2)),
        (kernels.Cauchy(width=10), lambda Z: -np.log1p(oracle.hyperbolic_distances(Z) ** 2 / 100)),
    ],
    ids=["fourth power", "nearly Gaussian", "b > 1", "hollow", "hyperbolic Gaussian", "wide"],
)
def test_the_ledger_s_bad_kernels_get_a_true_witness(kernel, log_K):
    witness = of_kernel(kernel)["log_cpd"].witness
    assert abs(witness["x"].sum()) < 1e-9
    assert witness["x"] @ log_K(witness["Z"]) @ witness["x"] < -1e-7


@pytest.mark.parametrize("floor", [1e-4, 1e-8, 1e-12, 1e-30])
@pytest.mark.parametrize("power", [1, 0.5], ids=["Gaussian", "Laplace"])
def test_a_floor_under_a_kernel_gets_a_true_witness(power, floor):
    witness = of_kernel(radial(lambda D: (-(D**power)).exp().clamp_min(floor)))["log_cpd"].witness
    log_K = np.maximum(-(oracle.squared_distances(witness["Z"]) ** power), np.log(floor))
    assert abs(witness["x"].sum()) < 1e-9
    assert witness["x"] @ log_K @ witness["x"] < -1e-6


@pytest.mark.parametrize("profile", [lambda D: (-D).exp() * (D < 9), lambda D: D, lambda D: 1 - D])
def test_a_kernel_that_is_not_positive_is_told_from_one_that_underflows(profile):
    found = of_kernel(radial(profile))["log_cpd"]
    assert found.holds is False
    assert radial(profile)(torch.tensor(found.witness["Z"])).min() <= 0


@pytest.mark.parametrize(
    "kernel",
    [
        kernels.Student(),
        kernels.Gaussian(),
        kernels.Umap(),
        kernels.Cauchy(),
        kernels.Cauchy(EUCLIDEAN),
    ],
)
def test_what_is_called_known_also_survives_sampling(kernel):
    def disguised(Z):
        return kernel(Z)

    disguised.geometry = kernel.geometry
    for name in ("log_cpd", "equivariant"):
        found = [of_kernel(k)[name] for k in (kernel, disguised)]
        assert [(f.holds, f.basis) for f in found] == [(True, "known"), (None, "sampled")]


def test_a_subclass_is_not_taken_for_its_parent():
    class Sharp(kernels.Student):
        def log_profile(self, squared_distances):
            return -(squared_distances**2)

    assert of_kernel(Sharp())["log_cpd"].holds is False


def test_a_kernel_that_reads_the_order_of_its_points_is_caught():
    def ranked(Z):
        return kernels.Student()(Z * torch.arange(1, len(Z) + 1)[:, None]).dense()

    witness = of_kernel(ranked)["equivariant"].witness
    Z, order = torch.tensor(witness["Z"]), witness["order"]
    assert not torch.allclose(ranked(Z[order]), ranked(Z)[order][:, order])


def same(x):
    return x


POSITIVE = (0, np.inf)
OWN_KL = losses.Loss("kl", lambda a: a * a.log() - a, same, same, torch.log, POSITIVE)
ENTROPY = losses.Loss("ce", lambda a: a * a.log(), torch.zeros_like, same, torch.log, POSITIVE)
BLIND = losses.Loss("blind", lambda a: a**4, lambda b: b**4, lambda a: 2 * a**2, torch.square)
SAITO = losses.Loss("is", lambda a: -a.log() - 1, torch.log, same, lambda b: -1 / b, POSITIVE)


@pytest.mark.parametrize(
    ("own", "kl", "divergence"),
    [(OWN_KL, None, None), (SAITO, False, None), (ENTROPY, False, False), (BLIND, False, False)],
)
def test_a_user_s_loss_is_judged_by_its_values(own, kl, divergence):
    found = loss.findings(own)
    assert [found[name].holds for name in ("l2", "kl", "divergence")] == [False, kl, divergence]
    if divergence is False:
        a, b = (torch.tensor(found["divergence"].witness[name]) for name in "ab")
        assert a != b
        assert own(a, b) <= 0


@pytest.mark.parametrize("floor", [1e-8, 1e-12, 1e-38])
def test_a_floor_under_the_logarithm_is_not_kl(floor):
    floored = replace(OWN_KL, h2=lambda b: b.clamp_min(floor).log())
    assert loss.findings(floored)["kl"].witness["b"] < floor


def test_rounding_refutes_no_divergence():
    own = losses.Loss(
        "bce",
        lambda a: a * a.log() + (1 - a) * (1 - a).log(),
        lambda b: -(1 - b).log(),
        same,
        torch.logit,
        (0, 1),
    )
    assert loss.findings(own, [1e-20, 1e-17, 0.3, 0.3 + 1e-10])["divergence"].holds is None


@pytest.mark.parametrize("form", ["dense", "sparse"])
def test_the_shift_of_a_large_affinity_brackets_the_least_one(large, form):
    C = banded(0.0, 1, 0.5).toarray()
    bound = affinity.bound(affinity.unwrapped(FORMS[form](C)))
    least = -least_centred_eigenvalue(C)
    assert 0.99 * least < bound.least_shift <= least + 1e-12 < bound.shift
    assert "none gives less than" in str(bound)
