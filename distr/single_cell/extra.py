"""The optional dependency."""

from types import ModuleType


def require_anndata() -> ModuleType:
    try:
        import anndata
    except ImportError as error:
        raise ImportError(
            'Metacells need anndata. Install it with: pip install "distr[single-cell]"'
        ) from error
    return anndata
