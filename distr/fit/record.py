"""The fit of one data set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from distr.fit.assignment import Rule
from distr.fit.groups import grouped
from distr.fit.levels import Level, looked_up
from distr.fit.naming import Naming, numbered
from distr.fit.placement import Known, Placed, Reference, connectivities, padded
from distr.fit.placer import Placer
from distr.fit.profiles import Profiles
from distr.fit.repertoire import Repertoire
from distr.geometries import EUCLIDEAN, Geometry
from distr.prepare.preparation import Preparation
from distr.runtime.cautions import warn
from distr.runtime.threads import threads
from distr.samples import Neighbors, validation

if TYPE_CHECKING:
    import dask.array

Lazy: TypeAlias = "np.ndarray | dask.array.Array"  # the latter, for input that is one


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A finished fit, as `distr.reduce` and `distr.load` return it, and as an estimator holds it.

    It has the fitted attributes of `DistR`, and every function that takes a fitted estimator takes
    it. It cannot be fitted again. Its arrays of samples have a row for each row of the input. A row
    that `distr.reduce` set aside has the label -1, and NaN as its position.

    Attributes
    ----------
    settings : dict
        The parameters of the fit, where they are numbers or text.
    classes : array (N,) or None
        The label that `distr.reduce` was given for each sample, as text, or None.
    group_names : list of str
        The name of each of the `groups_`, from its markers. `distr.markers` has those.
    scores : dict
        The scores that `distr.reduce` found, by name.
    warnings : list of str
        The warnings that the fit gave.
    """

    levels_: list[Level]
    coupling_: sparse.csr_array
    loss_curve_: np.ndarray
    converged_: bool
    geometry_: Geometry = EUCLIDEAN
    scale_: float | None = None
    batches_: np.ndarray | None = None
    sample_embedding_: np.ndarray | None = None

    settings: Mapping[str, Any] = field(default_factory=dict)
    classes: np.ndarray | None = None
    majority: np.ndarray | None = None  # each prototype's commonest class, or None
    transferred: bool = False  # whether that came from another view, and not from the `classes`
    scores: Mapping[str, float] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    groups: np.ndarray | None = None  # `groups_`, once anything else refers to their numbers
    naming: Naming | None = None

    # For new samples. `Reference` explains the rule and the last three.
    preparation: Preparation
    rule: Rule
    repertoire: Repertoire | None = None  # in the unabridged features, if the preparation narrows
    voters: np.ndarray | None = None  # the rows of the input that the rule knows, if it can tell
    caveats: Sequence[str] = ()  # the warnings that `place` owes
    graph: Neighbors | None = None
    links: sparse.csr_array | None = None
    n_drawn: int | None = None

    @property
    def embedding_(self) -> np.ndarray:
        return self.levels_[-1].embedding

    @property
    def weights_(self) -> np.ndarray:
        return self.levels_[-1].weights

    @property
    def labels_(self) -> np.ndarray:
        return self.levels_[-1].labels

    @property
    def medoids_(self) -> np.ndarray:
        return self.levels_[-1].medoids

    @property
    def loss_(self) -> float:
        return float(self.loss_curve_[-1])

    @property
    def n_iter_(self) -> int:
        return len(self.loss_curve_) - 1

    @property
    def n_features_in_(self) -> int:
        return self.preparation.layout.n_features

    @property
    def feature_names_in_(self) -> np.ndarray:
        if (names := self.preparation.layout.features) is None:
            raise AttributeError("The fitted columns had no names.")
        return np.array(names, object)

    @property
    def connectivities_(self) -> sparse.csr_array:
        with threads(None):
            return connectivities(self.reference.links)

    @cached_property
    def groups_(self) -> np.ndarray:
        if self.groups is not None:
            return self.groups
        with threads(None):
            return grouped([self.reference], self.weights_)

    @property
    def group_names(self) -> list[str]:
        return numbered(self.groups_) if self.naming is None else list(self.naming.names)

    @cached_property
    def reference(self) -> Reference:
        own, voters = self.sample_embedding_, self.voters
        positions = None if own is None or voters is None else own[voters]
        return Reference(
            self.rule,
            self.embedding_,
            self.batches_,
            positions,
            self.graph,
            self.links,
            self.n_drawn,
        )

    def predict(
        self, X: Any, features: Sequence[str] | None = None, *, batches: Any = None
    ) -> Lazy:
        """Return the prototype of each new sample, as `DistR.predict` does.

        X is prepared as the fitted samples were. It may also be an AnnData or a file, and
        `features` may name the columns of a matrix. A row that cannot be placed, such as a cell
        without counts, gets -1. Columns are matched by position if either side has no names, and
        genes by their symbols or identifiers. A category that the fit lacks is 0 in all the
        features of its column.
        """
        with threads(None):
            return self._placer(X).predict(X, features, batches)

    def place(
        self,
        X: Any,
        features: Sequence[str] | None = None,
        *,
        batches: Any = None,
        classes: ArrayLike | None = None,
    ) -> Placed:
        """Return a `Placed`, as `DistR.place` does, for input as `predict` takes it.

        Without `classes`, a fit of `distr.reduce` transfers its own.
        """
        known = self._known() if classes is None else Known.of(classes, self.labels_, self.voters)
        for caveat in self.caveats:
            warn(caveat)
        with threads(None):
            return self._placer(X).place(X, features, batches, known)

    def transform(
        self, X: Any, features: Sequence[str] | None = None, *, batches: Any = None
    ) -> Lazy:
        """Return the coordinates of new samples, of the kind that `transform_to` named."""
        if self.settings.get("transform_to") == "samples":
            return self.place(X, features, batches=batches).embedding
        return looked_up(self.embedding_, self.predict(X, features, batches=batches))

    def labelled(self, classes: np.ndarray | None) -> Self:
        """With a class, as text, or None for each sample."""
        if classes is None:
            return self
        known = Known.of(classes, self.labels_, None)
        return replace(self, classes=classes, majority=known.of_prototypes)

    def acquainted(self, X: Any, profiles: Profiles | None = None) -> Self:
        """Knowing the samples X, as they were read, beyond what its preparation keeps of them.

        Their `profiles` in the unabridged features spare a pass.
        """
        if not self.preparation.narrows:
            return self
        as_one = np.zeros(len(self.weights_), np.int64)
        profiles = profiles or Profiles.of(X, self.labels_, as_one, self.preparation.unabridged)
        return replace(self, repertoire=Repertoire.of(profiles))

    def spread(self, rows: np.ndarray, size: int) -> Self:
        """For `size` samples, of which the fitted ones are those `rows`."""
        if len(rows) == size:
            return self
        places = sparse.eye_array(size, format="csr")[rows].T
        return self._renumbered(lambda A: padded(A, rows, size), rows, places @ self.coupling_)

    def without_unplaced(self) -> Self:
        """The reverse of `spread`."""
        if (placed := self.labels_ >= 0).all():
            return self
        return self._renumbered(lambda A: A[placed], placed.cumsum() - 1, self.coupling_[placed])

    def _renumbered(self, moved: Any, numbers: np.ndarray, coupling: Any) -> Self:
        """With each array of samples `moved`, and each sample under its new number."""
        own = {name: getattr(self, name) for name in ("sample_embedding_", "classes")}
        return replace(
            self,
            levels_=[
                replace(level, labels=moved(level.labels), medoids=numbers[level.medoids])
                for level in self.levels_
            ],
            coupling_=sparse.csr_array(coupling),
            voters=None if self.voters is None else numbers[self.voters],
            **{name: moved(values) for name, values in own.items() if values is not None},
        )

    def _known(self) -> Known | None:
        if self.majority is None:
            return None
        classes, voters = self.classes, self.voters
        own = None if classes is None or voters is None or self.transferred else classes[voters]
        return Known(self.majority, own)

    def _placer(self, X: Any) -> Any:
        placer = Placer(self.preparation, self.reference, self.repertoire)
        if not validation.is_lazy(validation.unwrapped(X)):
            return placer
        from distr.fit.chunked import LazyPlacer  # late, since Dask is optional

        return LazyPlacer(placer)

    def __repr__(self) -> str:
        n, d = self.embedding_.shape
        return f"<Fit of {len(self.labels_):,} samples as {n:,} prototypes in {d} dimensions>"
