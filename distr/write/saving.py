"""A fit as a file of its own."""

from os import PathLike
from pathlib import Path
from typing import Any

from distr.fit.joint import held
from distr.fit.saved import encode, load
from distr.write.folder import write_whole


def save(fit: Any, path: str | PathLike[str]) -> None:
    """Write a fit, or that of a fitted estimator, to a file for `load` or `distr assign`.

    The file holds the fitted samples, and nothing in it is pickled. It may replace an earlier
    saved fit, but any other file at `path` raises a `FileExistsError`.
    """
    path, content = Path(path), encode(held(fit))
    if path.exists():
        try:
            load(path)
        except ValueError:
            raise FileExistsError(
                f"{path} exists, and is not a fit that this distr reads. Choose another name."
            ) from None
    write_whole(path, content)
