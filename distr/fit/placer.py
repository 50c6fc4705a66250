"""New samples, from the form that the user gives them in to the features that a rule takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from distr.fit import assignment
from distr.fit.clusters import Query
from distr.fit.novelty import either
from distr.fit.placement import Known, Placed, Reference, padded
from distr.fit.repertoire import Repertoire
from distr.fit.unknown import by_novelty, strangers
from distr.prepare.batches import Correction
from distr.prepare.choices import Choices
from distr.prepare.counts import Expression
from distr.prepare.gaps import filled, gaps_by_row
from distr.prepare.matching import are_own_components
from distr.prepare.preparation import Preparation
from distr.prepare.screening import screened_as_new
from distr.read.contents import Contents
from distr.read.options import Options
from distr.runtime.cautions import warn
from distr.samples import Matrix, Neighbors, validation
from distr.samples.blocks import dense

_SAME_ROW = 1e-5  # of the distance to a far neighbour, which allows for rounding


class _Arrivals(NamedTuple):
    """Of `size` new samples, the `rows` that can be placed.

    They are `given` in the fit's columns, of which they may be `lacking` some, and X has their
    features. `homes` are the fitted batches that they keep to, with None for one that joins any.
    """

    size: int
    rows: np.ndarray
    given: Matrix
    lacking: np.ndarray | None
    X: Matrix
    homes: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Placer:
    """The part of a fit that new samples meet. `repertoire` is in the unabridged features."""

    preparation: Preparation
    reference: Reference
    repertoire: Repertoire | None = None

    def predict(self, X: Any, features: Sequence[str] | None, batches: Any) -> np.ndarray:
        new, reference = self._arrivals(X, features, batches), self.reference
        labels = np.empty(0, np.int64)
        if len(new.rows):
            labels = assignment.place(reference.rule, new.X, reference.batches, new.homes)
        return padded(labels, new.rows, new.size)

    def place(
        self, X: Any, features: Sequence[str] | None, batches: Any, known: Known | None
    ) -> Placed:
        new, preparation = self._arrivals(X, features, batches), self.preparation
        if not len(new.rows):
            placed = Placed.of_none(self.reference.embedding.shape[1], known is not None)
            return placed.spread(new.rows, new.size)
        neighbors = self.reference.rule.neighbors(new.X)
        placed = self.reference.place(new.X, neighbors, new.homes, known)
        if preparation.surprise:
            counts = isinstance(preparation.scaling, Expression)
            seen = new.given if counts else preparation.scaled(new.given)
            surprise = preparation.surprise(seen, new.lacking)
            novelty = either(placed.novelty, surprise, preparation.surprise.overlap)
            placed = replace(placed, novelty=novelty)
        return self._judged(placed, new, neighbors, known).spread(new.rows, new.size)

    def _judged(
        self, placed: Placed, new: _Arrivals, neighbors: Neighbors, known: Known | None
    ) -> Placed:
        """With the unknown samples marked, by the richest features that the fit can compare."""
        vote, preparation = self.reference.vote, self.preparation
        markers = np.full(len(new.rows), None)
        repertoire = self.repertoire or self.reference.repertoire
        if vote.features is None or repertoire is None:
            sizes = np.bincount(vote.labels, minlength=len(self.reference.embedding))
            return placed.with_unknown(by_novelty(placed.novelty, placed.labels, sizes), markers)
        query = Query(
            lambda rows: new.X[rows],
            *(placed.labels, placed.novelty, neighbors, vote.labels, vote.features.X),
        )
        if self.repertoire is not None:
            counts = preparation.scaling if isinstance(preparation.scaling, Expression) else None
            query = query._replace(
                features=lambda rows: preparation.unabridged(new.given[rows], new.lacking),
                voters=None,
                lacking=new.lacking,
                depths=None if counts is None else counts.depths(new.given, new.lacking),
            )
        for kind in strangers(query, repertoire, known and known.of_prototypes):
            markers[kind.rows] = ", ".join(map(self._worded, kind.features, kind.low))
        return placed.with_unknown(pd.notna(markers), markers)

    def _worded(self, feature: int, low: bool) -> str:
        return self._name(feature) + (
            " low" if low else "" if self.preparation.of_counts else " high"
        )

    def _name(self, feature: int) -> str:
        """That of one of the features that `_judged` compares."""
        preparation, names = self.preparation, self.preparation.layout.features
        if self.repertoire is None and preparation.projection is not None:
            return f"component {feature + 1}"
        if self.repertoire is None and isinstance(preparation.scaling, Expression):
            feature = preparation.scaling.genes[feature]
        column = feature if preparation.columns is None else preparation.columns[feature]
        return f"feature {column + 1}" if names is None else str(names[column])

    def _arrivals(self, X: Any, features: Sequence[str] | None, batches: Any) -> _Arrivals:
        preparation, X = self.preparation, self._read(X)
        unusable = None
        if isinstance(X, Contents):
            batches = X.batches if batches is None else batches
            X, features, unusable = X.X, X.features, X.empty
        elif features is None and preparation.layout.features:
            features = validation.column_names(X)
        X, lacking = preparation.matched(X, features)
        self._check_axes(X, lacking)
        size = X.shape[0]
        names = None if batches is None else validation.batch_names(batches, size)
        X, rows = self._usable(X, np.zeros(size, bool) if unusable is None else unusable)
        if not len(rows):
            return _Arrivals(size, rows, X, lacking, X, None)
        own, homes = self._in_batches(
            preparation(X, lacking), None if names is None else names[rows]
        )
        if not preparation.precomputed:
            self.reference.warn_if_foreign(own)
        return _Arrivals(size, rows, X, lacking, own, homes)

    def _check_axes(self, X: Matrix, lacking: np.ndarray | None) -> None:
        """Components that were found among the new rows are the fit's only if its rows are there.

        An estimator is spared this, as it takes any features as they come.
        """
        preparation = self.preparation
        if not (preparation.values or preparation.layout.part) or not are_own_components(X):
            return
        rows = preparation(X, lacking)
        if (correction := preparation.correction) is not None:
            rows = correction(dense(rows), np.full(len(X), correction.batches[0], object))
        distances = self.reference.vote.neighbors(rows)[1]
        if distances.min() > _SAME_ROW * distances.max():
            raise ValueError(
                "The new samples have principal components of their own, which do not compare "
                "with the fit's. Project them on its axes, as scanpy.tl.ingest does, or fit the "
                "features that both have, such as the counts."
            )

    def _read(self, X: Any) -> Any:
        """A file or an AnnData is read as the fitted one was. So is a table, if it has to be."""
        layout, values = self.preparation.layout, self.preparation.values
        framed = values and isinstance(X, pd.DataFrame)
        table = framed and {*(layout.features or ())} - {*X.select_dtypes("number")}
        if not (table or isinstance(X, str | PathLike) or hasattr(type(X), "obsm")):
            return X
        from distr.read import files

        options = Options(like=layout, precomputed=self.preparation.precomputed, max_size=np.inf)
        read = files.read(X, options)
        screened = screened_as_new(read, self.preparation, Choices())
        if (count := read.X.shape[0] - len(screened.placed)) > 0:
            warn(f"{count:,} of the cells have no counts, or hardly any, and get no prototype.")
        return screened

    def _usable(self, X: Matrix, unusable: np.ndarray) -> tuple[Matrix, np.ndarray]:
        """With its gaps filled, and without the rows that tell nothing; and the rows that stay."""
        if self.preparation.fills is not None and (gaps := gaps_by_row(X)).any():
            empty = 2 * gaps > X.shape[1]
            warn(
                f"Filled {int(gaps[~empty].sum()):,} missing values with the fit's medians. "
                f"{empty.sum():,} rows are mostly empty, and get no prototype."
            )
            X, unusable = filled(X, self.preparation.fills), unusable | empty
        if self.preparation.of_counts and (blank := ~unusable & (X.sum(axis=1) == 0)).any():
            warn(
                f"{blank.sum():,} of the samples have no counts in the fit's features, and get no "
                "prototype."
            )
            unusable = unusable | blank
        rows = np.flatnonzero(~unusable)
        return X[rows] if unusable.any() else X, rows

    def _in_batches(self, X: Matrix, names: np.ndarray | None) -> tuple[Matrix, np.ndarray | None]:
        """The rows, corrected if the fit's were or their batch is new, and the homes of them."""
        correction, fitted = self.preparation.correction, self.reference.vote.features
        if correction is None and (names is None or not self._corrects_new_batches()):
            return X, names
        assert fitted is not None
        names = np.full(X.shape[0], "", object) if names is None else assignment.as_text(names)
        X, onto = dense(X), dense(fitted.X)
        old = np.zeros(len(X), bool) if correction is None else correction.knows(names)
        corrected = np.empty(X.shape)
        if correction is not None and old.any():
            corrected[old] = correction(X[old], names[old])
        if not old.all():
            new, own = X[~old], names[~old]
            corrected[~old] = Correction.fit(new, own, onto)(new, own)
        names[~old] = None
        return corrected, None if self.reference.batches is None else names

    def _corrects_new_batches(self) -> bool:
        """A fit of `distr.reduce` does, unless it had batches and was told to leave them."""
        fitted = self.reference.vote.features
        dense = fitted is not None and not sparse.issparse(fitted.X)
        batches = self.reference.batches
        return bool(dense and self.preparation.values and (batches is None or len({*batches}) == 1))
