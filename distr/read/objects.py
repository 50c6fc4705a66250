"""An AnnData or an array that the caller holds."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from distr.read import elements
from distr.read.arrays import from_array
from distr.read.contents import Contents
from distr.read.modalities import read_annotated
from distr.read.options import Options
from distr.samples.blocks import in_memory


def read_cells(adata: Any, options: Options) -> Contents:
    store = None
    if adata.isbacked:
        from distr.read.hdf5 import backing

        store = backing(Path(adata.filename), options)
    return read_annotated(elements.held(adata, store), options)


def read_array(array: Any, options: Options) -> Contents:
    if hasattr(array, "detach"):  # a tensor, on any device
        array = array.detach().cpu().double()
    if np.ma.isMaskedArray(array):
        array = np.ma.filled(array.astype(float), np.nan)
    array = array if sparse.issparse(array) else in_memory(array)
    if array.dtype == object:  # with None for a missing value, or no array at all
        try:
            array = array.astype(float)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"it is no array of numbers ({error}). Give one, a path, a DataFrame or an AnnData."
            ) from error
    return from_array(array, options)
