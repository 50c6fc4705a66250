import h5py
import numpy as np
import pytest

from datasets import decoding


@pytest.mark.parametrize("layout", ["record", "0.7", "group"])
def test_every_anndata_layout_decodes_alike(tmp_path, layout):
    X, codes, names = np.eye(3, dtype="f4"), np.array([1, 0, 1], "i1"), np.array([b"B", b"NK"])
    entries = {
        "record": {"obs": codes.astype([("louvain", "i1")]), "uns/louvain_categories": names},
        "0.7": {"obs/louvain": codes, "obs/__categories/louvain": names},
        "group": {"obs/louvain/codes": codes, "obs/louvain/categories": names},
    }
    with h5py.File(tmp_path / "cells.h5ad", "w") as file:
        file.update(X=X, **entries[layout])
    raw = decoding.pbmc(tmp_path / "cells.h5ad")
    assert raw.digest() == decoding.Raw(X, codes, ("B", "NK")).digest()
