"""What `scanpy.pp.neighbors` records of the matrix that it searched."""

from collections.abc import Mapping
from typing import Any

import numpy as np

KEYS = ("use_rep", "n_pcs")


def recorded(params: Mapping[str, Any]) -> tuple[str | None, int | None]:
    """The key of `obsm`, or "X", and the number of its first columns, by scanpy's own rules."""
    use_rep, n_pcs = (_scalar(params.get(key)) for key in KEYS)
    if use_rep is None and n_pcs is not None:
        use_rep = "X_pca" if n_pcs else "X"
    return use_rep, int(n_pcs) if n_pcs and n_pcs > 0 and use_rep != "X" else None


def _scalar(value: Any) -> Any:
    """Older files hold each value as an array of one, and text as bytes."""
    value = next(iter(np.ravel(value).tolist()), None)
    return value.decode() if isinstance(value, bytes) else value
