"""A dense matrix that lies on a GPU, as the code on the host sees it."""

from functools import cached_property
from typing import Any

import numpy as np

from distr.runtime import memory
from distr.runtime.devices import HOST, Array, Placement, gpu, placement_of, to_numpy
from distr.structures.couplings import Coupling
from distr.structures.dense import Dense
from distr.structures.elementwise import Elementwise


class Remote(Dense):
    """It takes and gives arrays of the host, but computes with the matrix that is `held`.

    So only the small results travel. Code that needs the entries themselves fetches them, once.
    """

    held: Dense

    def __init__(self, held: Dense) -> None:
        vars(self).update(held=held, symmetric=held.symmetric)

    def __len__(self) -> int:
        return len(self.held)

    def __matmul__(self, A: Array) -> Array:
        return placement_of(A).array(self.held @ self.held.placement.array(A))

    @cached_property
    def matrix(self) -> np.ndarray:  # type: ignore[override]
        memory.require("Fetching the affinity from the GPU", len(self), len(self), copies=2)
        return to_numpy(self.held.matrix)

    @property
    def placement(self) -> Placement:
        return HOST

    @property
    def T(self) -> "Remote":
        return self if self.symmetric else Remote(self.held.T)

    def apply(self, T: Coupling) -> np.ndarray:
        return to_numpy(self.held.apply(T.to(self.held.placement)))

    def contract(self, T: Coupling) -> Dense:
        return self.held.contract(T.to(self.held.placement)).to(HOST)

    def map(self, f: Elementwise) -> "Remote":
        return Remote(self.held.map(f))

    def expect(self, f: Elementwise, h: Array) -> float:
        return self.held.expect(f, h).item()

    def bounds(self) -> tuple[float, float]:
        return self.held.bounds()

    def to(self, placement: Placement) -> Dense:
        return self if placement == HOST else self.held.to(placement)


def offloaded(C: Any) -> Any:
    """The structure C, moved to the fit's GPU if there is one and C is dense."""
    if type(C) is not Dense or (device := gpu()) is None:
        return C
    memory.require("The affinity", len(C), len(C), copies=1, placement=device)
    return Remote(C.to(device))
