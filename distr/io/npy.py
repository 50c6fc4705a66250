"""NumPy's .npy files, never unpickled."""

from pathlib import Path
from tokenize import TokenError

import numpy as np

from distr.io.samples import Samples


def read_npy(path: Path, labels_path: Path | None = None) -> Samples:
    """Read an (N, p) or (N,) array of real numbers, with N labels from a second file."""
    array = _mapped(path)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{path} holds {array.dtype}, not real numbers. Save it as floats.")
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(
            f"{path} has shape {array.shape}. Save one row per sample and one column per feature."
        )
    X = np.array(array, dtype=np.float64).reshape(len(array), -1)
    if not np.isfinite(X).all():
        i, j = np.unravel_index(np.isfinite(X).argmin(), X.shape)
        value = "NaN" if np.isnan(X[i, j]) else "infinite"
        raise ValueError(f"{path}: entry [{i}, {j}] is {value}. Fill it in, or drop the row.")
    return Samples(X, labels=_labels(labels_path, len(X)) if labels_path else None)


def _labels(path: Path, n_samples: int) -> np.ndarray:
    if path.suffix.lower() != ".npy":
        raise ValueError(
            f"--labels {path}: an array has no named columns. Give a second .npy file."
        )
    labels = np.array(_mapped(path))
    if labels.shape != (n_samples,):
        raise ValueError(f"{path} has shape {labels.shape}. Save {n_samples} labels, one per row.")
    return labels if labels.dtype.kind in "iu" else labels.astype(str)


def _mapped(path: Path) -> np.ndarray:
    """Mapping the file checks its header against its size before any memory is taken."""
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError, TokenError) as error:
        raise ValueError(
            f"{path} is not a whole .npy file of numbers or text ({error}). "
            "Write it with numpy.save(..., allow_pickle=False)."
        ) from error
