"""The words of texts, counted."""

import re
from array import array
from collections import Counter
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from distr.read.names import folded

# Not \w, which would cut a word at each vowel sign of the scripts of India.
_LETTER = r"[^\x00-@\[-`{-\xbf\u2000-\u2bff\u3000-\u30ff\u4e00-\u9fff\uff00-\uffff]"
# Chinese and Japanese have no spaces, so there each pair of characters stands in for a word.
_WORD = re.compile(
    rf"({_LETTER}(?:['\u2019]?{_LETTER}){{1,29}})|(?=([\u3040-\u30ff\u4e00-\u9fff]{{2}}))"
)


def word_counts(texts: Iterable[str | None]) -> tuple[sparse.csr_array, list[str]]:
    """A row for each text, and the words of the columns. A word of only one text is left out."""
    places: dict[str, int] = {}
    counts, columns, ends = array("f"), array("i"), [0]
    for text in texts:
        found = Counter(word or pair for word, pair in _WORD.findall(folded(text or "")))
        counts.extend(found.values())
        columns.extend(places.setdefault(word, len(places)) for word in found)
        ends.append(len(counts))
    X = sparse.csr_array((counts, columns, ends), shape=(len(ends) - 1, len(places)))
    shared = np.flatnonzero(np.bincount(X.indices, minlength=len(places)) > 1)
    return X[:, shared], np.array(list(places), object)[shared].tolist()
