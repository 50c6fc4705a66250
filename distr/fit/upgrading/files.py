"""Versions 1 to 4 of the saved fit, which held only what placing new samples needs.

Their header lists the `arrays`, and for several views holds a header for each, whose arrays lie
under viewV/. A sparse matrix is NAME.data, NAME.indices, NAME.indptr and NAME.shape. Each version
added members, and changed none. What they lack is derived if it can be. The loss is NaN.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from distr.clustering.majority import membership
from distr.fit.assignment import Linear, Rule, Strongest, Vote
from distr.fit.joint import JointFit
from distr.fit.levels import Level
from distr.fit.record import Fit
from distr.prepare.counts import Expression
from distr.prepare.kinds import COUNTS
from distr.prepare.preparation import Preparation
from distr.prepare.surprise import Surprise
from distr.read.contents import MISSING, Layout
from distr.samples import Features
from distr.samples.projection import Projection

Parts = Mapping[str, Any]

_IN_ORDER = 100_000  # up to so many rows, the versions that stored no `rows` kept their order
_EARLIER = "An earlier release saved this fit,"


def upgraded(header: Parts, parts: Parts) -> Fit | JointFit:
    if "views" not in header:
        return as_fit(header, parts)
    views = [as_fit(own, _under(f"view{v}/", parts)) for v, own in enumerate(header["views"])]
    return as_joint(views, parts["view_weights"], parts["confidence"])


def as_joint(views: list[Fit], view_weights: np.ndarray, confidence: np.ndarray) -> JointFit:
    return JointFit(
        views=views,
        view_weights_=view_weights,
        confidence_=confidence,
        agreement_=np.nan,
        families=np.arange(len(confidence)),
    )


def as_fit(header: Parts, parts: Parts) -> Fit:
    parts = {**parts, **{name: _matrix(name, parts) for name in ("samples", "shares", "links")}}
    rule, preparation = _rule(header, parts), _preparation(header, parts)
    levels = [Level(**_under(f"level{k}/", parts)) for k in range(header.get("levels", 0))]
    votes, voters, positions = rule.vote.labels, parts.get("rows"), parts.get("sample_embedding")
    labels = parts.get("assignments", levels[-1].labels if levels else None)
    if "assignments" not in parts:
        size = len(next((A for A in (labels, positions) if A is not None), votes))
        voters = np.arange(size) if size == len(votes) <= _IN_ORDER else None
        labels = votes if labels is None and voters is not None else labels
    labels = np.asarray(() if labels is None else labels, np.int64)
    weights = parts["weights"]
    finest = Level(labels, parts["embedding"], weights, _medoids(rule, voters, labels))

    caveats = []
    if positions is not None and voters is None:
        caveats.append(
            f"{_EARLIER} and did not keep which position is whose. New samples lie among their "
            "neighbours' prototypes. Fit again for finer positions."
        )
    if preparation.projection and not preparation.surprise:
        caveats.append(
            f"{_EARLIER} without what it takes to see beyond its projection. The novelty will miss "
            "new kinds of samples. Fit again to find them."
        )
    if rule.vote.features is None and "neighbors" not in parts:
        caveats.append(f"{_EARLIER} without its neighbours, so the novelty is NaN. Fit again.")
    classes = None
    if header.get("class_names") and voters is not None:
        classes = np.full(len(labels), None)
        classes[voters] = _names(header["class_names"])[parts["classes"]]
    shares = weights[labels] / np.bincount(labels, minlength=len(weights))[labels]
    return Fit(
        levels_=levels or [finest],
        coupling_=membership(labels, len(weights), shares),
        loss_curve_=np.array([np.nan]),
        converged_=True,
        batches_=None if header.get("batches") is None else np.array(header["batches"], object),
        sample_embedding_=positions,
        settings={"transform_to": header.get("transform_to", "prototypes")},
        classes=classes,
        majority=None if header["majority"] is None else _names(header["majority"]),
        preparation=preparation,
        rule=rule,
        voters=voters,
        caveats=caveats,
        graph=(parts["neighbors"], parts["squared_distances"]) if "neighbors" in parts else None,
        links=parts["links"],
        n_drawn=header.get("n_drawn"),
    )


def _rule(header: Parts, parts: Parts) -> Rule:
    if parts["shares"] is not None:
        return Strongest(parts["shares"])
    samples = parts["samples"]
    vote = Vote(parts["labels"], None if samples is None else Features(samples, header["search"]))
    if "slopes" in parts:
        return Linear(parts["centre"], parts["slopes"], parts["offsets"], vote)
    return vote


def _preparation(header: Parts, parts: Parts) -> Preparation:
    surprise, counts = _under("surprise/", parts), "total" in parts
    precomputed = "distance" if parts["shares"] is None else "affinity"
    return Preparation(
        Layout(**header["layout"]),
        metric=header.get("angle") or "euclidean",
        precomputed=precomputed if "columns" in parts else None,
        values=COUNTS if counts else None,
        columns=parts.get("columns"),
        scaling=Expression(float(parts["total"]), parts["genes"]) if counts else None,
        projection=Projection(parts["mean"], parts["axes"]) if "axes" in parts else None,
        surprise=Surprise(**surprise) if surprise else None,
    )


def _medoids(rule: Rule, voters: np.ndarray | None, labels: np.ndarray) -> np.ndarray:
    """The member nearest to the mean of each prototype, or else its first."""
    vote = rule.vote
    if voters is None or vote.features is None:
        return np.unique(labels, return_index=True)[1]
    members = membership(vote.labels, vote.labels.max() + 1)
    X, means = vote.features.X, vote.features.means(members / members.sum(axis=0).clip(min=1)).X
    scores = (X * X).sum(axis=1) - 2 * (X * means[vote.labels]).sum(axis=1)
    return voters[pd.Series(scores).groupby(vote.labels).idxmin()]


def _names(names: list[str]) -> np.ndarray:
    """Version 1 could count the gaps as a class."""
    return np.array([None if name in ("", MISSING) else name for name in names], object)


def _matrix(name: str, parts: Parts) -> Any:
    if f"{name}.data" not in parts:
        return parts.get(name)
    *contents, shape = (parts[f"{name}.{key}"] for key in ("data", "indices", "indptr", "shape"))
    matrix = sparse.csr_array(tuple(contents), shape=tuple(shape))
    matrix.check_format(full_check=True)
    return matrix


def _under(folder: str, parts: Parts) -> dict[str, Any]:
    return {name.removeprefix(folder): A for name, A in parts.items() if name.startswith(folder)}
