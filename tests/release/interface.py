"""The public interface as plain data, which an `interface.json` holds for each release."""

import argparse
import inspect
from importlib import import_module

import numpy as np
from scipy import sparse

from distr.cli.arguments import build_parser

PUBLIC = {
    "distr": "DistR FewerPrototypesWarning Model MultiViewDistR explore load save",
    "distr.affinities": "Affinity Diffusion Entropic FuzzyUnion GaussianGram Geodesic Gram "
    "Laplacian LocallyLinear Multiscale Nearest SquaredDistances SymmetricEntropic",
    "distr.baselines": "COOTClustering ClusterThenEmbed EmbedThenCluster",
    "distr.fitting.levels": "Level",
    "distr.estimator.views": "AmbiguousMatchingWarning",
    "distr.geometries": "Euclidean Lorentz",
    "distr.kernels": "Cauchy Gaussian InnerProduct Radial SquaredDistance Student Umap",
    "distr.losses": "BCE KL L2 Loss",
    "distr.metrics": "foscttm global_score homogeneity kmeans_nmi local_score scores silhouette",
    "distr.models": "named_model",
    "distr.plots": "coupling grid levels medoids poincare prototypes",
    "distr.problems": "Barycenter Transport barycenter embed grid project srgw",
    "distr.single_cell": "metacells reduce",
    "distr.structures": "Dense LowRank Sparse SparseFactors",
}
ESTIMATORS = ("DistR", "COOTClustering", "ClusterThenEmbed", "EmbedThenCluster")


def public():
    for module, names in PUBLIC.items():
        for name in names.split():
            yield f"{module}.{name}", getattr(import_module(module), name)


def signatures():
    """Each name and each method of ours, with [name, kind, default] for its parameters."""
    found = {}
    for path, value in public():
        found[path] = parameters(value)
        for name, member in inspect.getmembers(value) if inspect.isclass(value) else ():
            home = getattr(getattr(member, "fget", member), "__module__", None) or ""
            if home.startswith("distr") and not name.startswith("_"):
                found[f"{path}.{name}"] = parameters(member)
    return found


def parameters(value):
    try:
        listed = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):  # a property, a constant, or a class of Python's own
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed
    ]


def attributes():
    """The type and shape of each fitted attribute, for 7 prototypes of 60 x 5 samples."""
    X, found = np.random.default_rng(0).normal(size=(60, 5)), {}
    for path, value in public():
        if path.endswith(ESTIMATORS):
            fit = value(7, random_state=0).fit([X, X] if "MultiView" in path else X)
            names = (name for name in vars(fit) if name.endswith("_"))
            found |= {f"{path}.{name}": kind(name, getattr(fit, name)) for name in names}
    return found


def kind(name, value):
    if isinstance(value, np.ndarray) or sparse.issparse(value):
        shape = "(rounds,)" if name == "loss_curve_" else value.shape
        return f"{type(value).__name__} of {value.dtype.kind} {shape}"
    return type(value.item() if isinstance(value, np.generic) else value).__name__


def flags():
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": {
            "action": type(action).__name__,
            "metavar": action.metavar,
            "default": str(action.default),
            "required": action.required,
            "choices": list(action.choices or ()),
        }
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }
