"""The groups and markers of any fit, for any features of its samples."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from distr.fit.joint import JointFit, held
from distr.fit.naming import Naming
from distr.fit.record import Fit
from distr.fit.traits import Traits, with_words
from distr.prepare.choices import Choices
from distr.prepare.kinds import TF_IDF
from distr.prepare.preparation import Preparation
from distr.prepare.screening import screened
from distr.prepare.words import Words
from distr.read import files
from distr.read.contents import Contents
from distr.read.names import as_text
from distr.read.options import Classes, Options
from distr.runtime.threads import threads
from distr.write import tables


def groups(fit: Any, X: Any = None, *, text: Classes | None = None, view: int = 0) -> pd.DataFrame:
    """Return the table of `groups.csv`, with the name, size, weight and place of each group.

    The arguments are those of `markers`. Without X or `text`, a fit of `distr.reduce` gives its own
    names, and any other gives numbers.
    """
    fit = _named(fit, X, text, view)
    return pd.DataFrame(tables.of_groups(fit)).set_index("group")


def markers(fit: Any, X: Any = None, *, text: Classes | None = None, view: int = 0) -> pd.DataFrame:
    """Return the table of `markers.csv`, with the features that mark each group and prototype.

    The rows of a whole group come first, and have no `prototype`.

    A column that is low in a group has a negative score. The genes of an AnnData are those of `raw`
    or X, whichever has more, even if another matrix was fitted. If prototypes times features pass
    32 million, the markers of a prototype come from the most variable features only.

    Parameters
    ----------
    fit : Fit or fitted estimator
        The fit.
    X : path, DataFrame, AnnData or matrix, optional
        Any features, with a row for each fitted sample. They are read and judged as by
        `distr.reduce`, so counts are normalised. A fit of `distr.reduce` has markers without X.
    text : str or array, optional
        A text for each sample, whose words are the features. With X, it may name a column.
    view : int, default 0
        In a fit of several views, the one that X describes.
    """
    naming = _named(fit, X, text, view).naming
    if naming is None or naming.markers is None:
        raise ValueError("This fit has no markers of its own. Give X, with a row for each sample.")
    return pd.DataFrame(tables.of_markers(naming)).astype({"prototype": "Int64"})


def judged_traits(
    samples: Contents, labels: np.ndarray, groups: np.ndarray, values: str | None = None
) -> list[Traits]:
    """For samples that no fit has prepared, whose kind of `values` may be known.

    Those with the label -1 are left out.
    """
    preparation = None
    if samples.X.shape[1]:
        samples, values, *_ = screened(replace(samples, empty=None), Choices(values, min_counts=0))
        words = Words.fit(samples.X) if values == TF_IDF else None
        preparation = Preparation(samples.layout, scaling=words)
    samples = replace(samples, empty=labels < 0).without_empty()
    labels = labels[labels >= 0]
    return with_words(Traits.of(samples, labels, groups, preparation), samples, labels, groups)


def _named(given: Any, X: Any, text: Classes | None, view: int) -> Fit:
    whole = held(given)
    fit = replace(whole.view(view), groups=whole.groups_) if isinstance(whole, JointFit) else whole
    if X is None and text is None:
        return fit
    size, groups = len(fit.labels_), fit.groups_
    if X is not None:
        read = files.read(X, Options(text=text, max_size=np.inf))
    elif not isinstance(text, str | PathLike):
        texts = np.array(as_text(text), object)
        read = Contents(np.empty((len(texts), 0)), texts=texts)
    else:
        raise ValueError("Without X, give text as a list with a text for each sample.")
    if read.X.shape[0] != size:
        raise ValueError(f"The fit has {size:,} samples, not {read.X.shape[0]:,}. Give them all.")
    with threads(None):
        traits = judged_traits(read, fit.labels_, groups)
    samples = replace(read, labels=fit.classes, empty=fit.labels_ < 0).without_empty()
    naming = Naming.of(traits, samples, fit.without_unplaced().levels_[-1], groups)
    return replace(fit, groups=groups, naming=naming)
