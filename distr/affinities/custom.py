"""A user's function as an affinity."""

from collections.abc import Callable
from dataclasses import dataclass

from distr.affinities.base import Affinity, Needs, noting_calls
from distr.runtime.cautions import warn
from distr.samples import Distances, Features, Matrix, MatrixLike, Samples
from distr.structures import Structure, as_structure

Function = Callable[[Matrix], MatrixLike | Structure]


@dataclass(frozen=True)
class Custom(Affinity):
    """A function from X (N, p) to C_X (N, N), with what it `needs` of a fit.

    `Custom(function, Multiscale.needs)` is fitted as the default is. The function gets a copy of
    the features or of the distances, which it is free to change.
    """

    function: Function
    needs: Needs = Needs()  # noqa: RUF009 (frozen)

    def build(self, samples: Samples) -> Structure:
        if isinstance(samples, Features):
            return as_structure(self.function(samples.X.copy()))
        matrix = samples.matrix if isinstance(samples, Distances) else samples.graph
        return as_structure(self.function(matrix.copy()))


class _Undeclared(Custom):
    """A bare function needs nothing, which is worth a word if it wraps an affinity that does."""

    def build(self, samples: Samples) -> Structure:
        with noting_calls() as called:
            C = super().build(samples)
        if wrapped := [type(each).__name__ for each in called if each.needs != self.needs]:
            warn(
                f"The model's affinity is a bare function that calls {wrapped[0]}, so the fit "
                f"leaves out what {wrapped[0]}.needs asks for, and may minimise another loss. Pass "
                f"affinities.Custom(function, {wrapped[0]}.needs) to get that, or "
                "affinities.Custom(function) to do without."
            )
        return C


def as_affinity(affinity: Function) -> Affinity:
    return affinity if isinstance(affinity, Affinity) else _Undeclared(affinity)
