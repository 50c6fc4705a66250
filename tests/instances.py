"""Small random problems, and the four-index sum that defines their loss."""

import numpy as np
from scipy import sparse, special

from distr import losses
from distr.solvers.objective import Source, Target
from distr.structures import LowRank, as_structure
from distr.structures.couplings import Membership

FORMULAS = {
    losses.L2: lambda a, b: (a - b) ** 2,
    losses.KL: special.kl_div,
    losses.BCE: lambda a, b: special.rel_entr(a, b) + special.rel_entr(1 - a, 1 - b),
}
LOSSES = list(FORMULAS)
FORMS = ["dense", "sparse", "low rank"]


def four_index_sum(loss, C_X, C_Z, T):
    table = FORMULAS[loss](C_X[:, :, None, None], C_Z[None, None])
    return np.einsum("ijkl,ik,jl->", table, T, T)


class Instance:
    """Entries lie in the domain of every loss, and the weights are uneven."""

    def __init__(self, seed, loss, form="dense", symmetric=True, size=9, n=4):
        rng = self.rng = np.random.default_rng(seed)
        left = rng.uniform(0.05, 0.55, (size, 3))
        right = left if symmetric else rng.uniform(0.05, 0.55, (size, 3))
        if form == "low rank":
            C_X = left @ right.T
            structure = LowRank(left, right, symmetric)
        else:
            C_X = rng.uniform(size=(size, size)) * (rng.uniform(size=(size, size)) < 0.5)
            C_X = (C_X + C_X.T) / 2 if symmetric else C_X
            structure = as_structure(sparse.csr_array(C_X) if form == "sparse" else C_X)
        C_Z = rng.uniform(0.05, 0.7, (n, n))
        self.loss, self.C_X, self.C_Z = loss, C_X, (C_Z + C_Z.T) / 2 if symmetric else C_Z
        self.h = rng.dirichlet(np.full(size, 5.0))
        self.source = Source.of(structure, self.h, loss)
        self.target = Target.of(as_structure(self.C_Z), loss)
        self.T = self.h[:, None] * rng.dirichlet(np.ones(n), size)
        self.labels = rng.integers(n, size=size)

    def membership(self, labels):
        return Membership(np.array(labels, np.int64), self.source.weights, len(self.C_Z))

    def value(self, T):
        T = np.asarray(T)
        if T.ndim == 1:
            T = self.h[:, None] * np.eye(len(self.C_Z))[T]
        return four_index_sum(self.loss, self.C_X, self.C_Z, T)


def blobs(size=240, n_features=6, centres=4, seed=0):
    rng = np.random.default_rng(seed)
    y = np.arange(size) % centres
    return rng.normal(size=(size, n_features)) + 7 * np.eye(centres, n_features)[y], y


def groups(sizes, p=20, gap=6):
    """Round groups of the given sizes, in order, and their classes."""
    rng, y = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    return gap * rng.normal(size=(len(sizes), p))[y] + rng.normal(size=(len(y), p)), y
