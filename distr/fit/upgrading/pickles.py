"""Pickles of the releases up to 0.2.0, which held a fit as that release's own classes.

Each such object is read as a bare stand-in. Its state is laid out as a saved fit of that time,
which `files` upgrades, and then gains what a pickle has beyond that.
"""

import copyreg
import pickle
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar
from unittest import mock

import joblib
import numpy as np
import pandas as pd
from joblib.numpy_pickle import NumpyUnpickler

import distr
from distr import losses
from distr.fit.joint import JointFit
from distr.fit.levels import Level
from distr.fit.record import Fit
from distr.fit.upgrading.files import as_fit, as_joint
from distr.samples.metrics import ANGLES

_ESTIMATORS = ("DistR", "MultiViewDistR", "ClusterThenEmbed", "EmbedThenCluster", "COOTClustering")
_LOADED = ("Predictor", "ViewsPredictor")
_PARTS = (
    *("Vote", "Linear", "Strongest", "Features", "Level", "Reference", "Placer", "Layout", "Loss"),
    *("Projection", "Preparation", "Surprise", "Strangeness", "Index"),
)


def read(source: Path) -> Any:
    """What the pickle holds. Pickled again, it holds today's objects."""
    try:
        with mock.patch.object(NumpyUnpickler, "find_class", _found):
            return joblib.load(source)  # which reads plain pickles too
    except (OSError, MemoryError):
        raise
    except Exception as error:  # a pickle's own code may raise anything
        raise ValueError(f"{source} cannot be read as a pickle ({error!r}).") from error


def fit_in(content: Any) -> Fit | JointFit | None:
    """The fit that `read` gave, if it was one or a fitted estimator."""
    if isinstance(content, _Old):
        return content.upgraded()
    return content if isinstance(content, Fit | JointFit) else None


class _Old:
    """Stands in for an object of the class `kind`, and pickles as what that is today."""

    kind: ClassVar[str]
    today: ClassVar[Any]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return None  # what its release did not have yet

    def upgraded(self) -> Fit | JointFit | None:
        if self.kind == "Predictor":
            return _of_loaded(self)
        if self.kind == "ViewsPredictor":
            return as_joint(list(map(_of_loaded, self.views)), self.view_weights_, self.confidence_)
        if self.labels_ is None:
            return self._fit
        return _of_views(self) if self.kind == "MultiViewDistR" else _of_estimator(self)

    def __reduce_ex__(self, protocol: Any) -> Any:
        if self.kind == "Loss":
            ours = getattr(losses, self.name, None)
            own = (self.f1.__module__ or "").startswith("distr.") and isinstance(ours, losses.Loss)
            return _as(losses.Loss, vars(ours if own else self))
        if self.kind in _LOADED:
            return copyreg.dispatch_table[type(fit := self.upgraded())](fit)
        state = _parameters(self) | {"_fit": self.upgraded()}
        state |= {"feature_coupling_": self.feature_coupling_}
        return _as(self.today, {k: v for k, v in state.items() if v is not None or k[-1] != "_"})


def _as(kind: type, state: dict[str, Any]) -> tuple[Any, ...]:
    return copyreg._reconstructor, (kind, object, None), state  # type: ignore[attr-defined]


def _found(unpickler: Any, module: str, name: str) -> Any:
    ours = module.partition(".")[0] == "distr"
    if not ours or name not in (*_ESTIMATORS, *_LOADED, *_PARTS):
        return pickle._Unpickler.find_class(unpickler, module, name)  # type: ignore[attr-defined]
    home = distr if name.endswith("DistR") else distr.baselines if name in _ESTIMATORS else None
    return type(name, (_Old,), {"kind": name, "today": getattr(home, name, None)})


def _parameters(old: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(old).items() if "_" not in (name[0], name[-1])}


def _of_loaded(old: Any) -> Fit:
    header = {"layout": vars(old.layout), "levels": len(old.levels_ or ())}
    header |= {name: getattr(old, name) for name in ("majority", "angle", "batches", "n_drawn")}
    header |= {"transform_to": old.transform_to or "prototypes"}
    parts = {name: getattr(old, name) for name in ("columns", "assignments", "rows", "links")}
    parts |= vars(old.preparation) if old.preparation else {}
    for k, level in enumerate(old.levels_ or ()):
        parts |= {f"level{k}/{name}": value for name, value in vars(level).items()}
    if old.surprise:
        parts |= {f"surprise/{name}": value for name, value in vars(old.surprise).items()}
    if old.classes:
        parts["classes"], names = pd.factorize(np.array(old.classes, object))
        header["class_names"] = list(names)
    return _as_fit(old, old.rule, old.graph, header, parts)


def _of_estimator(old: Any) -> Fit:
    reference, labels = old._reference or _Old(), np.asarray(old.labels_)
    precomputed = "precomputed" in (old.affinity, old.metric)
    parts = {"assignments": labels, "rows": old._fitted_rows, "links": reference.given_links}
    parts |= {"columns": old._fitted_rows if precomputed else None}
    header = _header(old) | {"n_drawn": reference.n_drawn}
    fit = _as_fit(old, old._rule, reference.given_graph, header, parts)
    levels = [
        Level(**vars(level) | {"labels": np.asarray(level.labels)}) for level in old.levels_ or ()
    ]
    finest = Level(labels, old.embedding_, old.weights_, old.medoids_)
    own = {"coupling_": old.coupling_, "batches_": old.batches_, "scale_": old.scale_}
    return replace(fit, levels_=levels or [finest], **own, **_of_descent(old))


def _of_views(old: Any) -> JointFit:
    views = []
    for v, placer in enumerate(old._placers):
        header = _header(placer.checker, placer.key and f"obsm/{placer.key}")
        fit = _as_fit(old, placer.rule, None, header, {"assignments": old.labels_[v]})
        own = {"coupling_": old.couplings_[v], "scale_": float(old.scales_[v])}
        views.append(replace(fit, **own, **_of_descent(old)))
    joint = replace(as_joint(views, old.view_weights_, old.confidence_), agreement_=old.agreement_)
    return joint if old._families is None else replace(joint, families=old._families)


def _header(estimator: Any, part: str | None = None) -> dict[str, Any]:
    names = estimator.feature_names_in_
    layout = {"n_features": estimator.n_features_in_, "part": part}
    layout["features"] = None if names is None else list(names)
    angle = estimator.metric if estimator.metric in ANGLES else None
    return {"layout": layout, "majority": None, "angle": angle}


def _of_descent(old: Any) -> dict[str, Any]:
    plain = {k: v for k, v in _parameters(old).items() if isinstance(v, str | int | float | None)}
    kept = {name: getattr(old, name) for name in ("loss_curve_", "converged_", "geometry_")}
    return kept | {"settings": plain, "warnings": old._warned or ()}


def _as_fit(old: Any, rule: Any, graph: Any, header: dict[str, Any], parts: dict[str, Any]) -> Fit:
    vote = rule.vote or rule
    parts = parts | {
        name: getattr(rule, name) for name in ("centre", "slopes", "offsets", "shares")
    }
    parts |= {"labels": vote.labels, "samples": vote.features and vote.features.X}
    parts |= {name: getattr(old, f"{name}_") for name in ("embedding", "weights")}
    parts |= {"sample_embedding": old.sample_embedding_}
    parts |= dict(zip(("neighbors", "squared_distances"), graph or (), strict=False))
    header = header | {"search": vote.features and vote.features.search}
    return as_fit(header, {name: part for name, part in parts.items() if part is not None})
