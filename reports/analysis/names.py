"""What the report calls things."""

from collections.abc import Iterable

PAPER_METHODS = ("distr", "cdr", "drc")
METHODS = {
    "distr": "DistR",
    "cdr": "C→DR",
    "drc": "DR→C",
    "coot": "COOT",
    "default": "Our solver",  # the library's default recipe, on the paper's models
}
MODELS = {"pca": "PCA", "sea": "SEA", "tsne": "t-SNE", "umap": "UMAP", "hyperbolic": "Hyperbolic"}
SCORES = {"homogeneity": "Homogeneity", "silhouette": "Silhouette", "nmi": "k-means NMI"}
MEASURES = {
    "trade_off": "Trade-off",
    **SCORES,
    "local": "Local",
    "prototype_global": "Prototype global",
}


def title(method: str) -> str:
    """A method that a user has added keeps the name that they gave it."""
    return METHODS.get(method, method)


def added(methods: Iterable[str]) -> list[str]:
    """Those of `methods` that a user has added, each once."""
    return sorted(set(methods) - set(METHODS))
