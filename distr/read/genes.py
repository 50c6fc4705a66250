"""The genes among features of several types, such as antibodies and peaks."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

COLUMN = "feature_types"  # of var, as scanpy's 10x readers name it
_GENES = {"gene expression", "gex", "", "nan"}  # a feature without a type is a gene


def gene_columns(kinds: Sequence[str]) -> np.ndarray | None:
    """The places of the genes, or ``None`` if every feature is a gene or none is."""
    found = np.flatnonzero([kind.lower() in _GENES for kind in kinds])
    return found if 0 < len(found) < len(kinds) else None


def select(kinds: Sequence[str]) -> tuple[np.ndarray | None, list[str]]:
    """The columns to keep, or ``None`` for all, and what to tell the user of the choice."""
    columns = gene_columns(kinds)
    others = Counter(kind for kind in kinds if kind.lower() not in _GENES)
    if columns is not None:
        return columns, [f'Set aside {n:,} features of type "{k}".' for k, n in others.items()]
    if len(others) > 1:
        listed = ", ".join(f'"{kind}"' for kind in list(others)[:10])
        raise ValueError(f'the features are {listed}, but no "Gene Expression". Keep one type.')
    return None, [f'Every feature has the type "{kind}".' for kind in others]
