"""The optional dependency."""

from types import ModuleType


def require_anndata() -> ModuleType:
    try:
        import anndata
    except ImportError as error:
        raise ImportError(
            "Metacells need anndata, of distr's extra [single-cell]. "
            "Install it with: pip install anndata"
        ) from error
    return anndata
