"""The names of columns, sheets and arrays, as users type them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from distr.read.contents import MISSING

# As programs write them. "NA", "None" and "null" can be classes.
_GAPS = {"nan", "NaN", "NaT", "<NA>", "#N/A", "N/A", "n/a", MISSING}


def plain(text: str) -> str:
    """One spelling for text that looks the same."""
    return " ".join(unicodedata.normalize("NFC", text).replace("\N{ZERO WIDTH SPACE}", "").split())


def folded(text: str) -> str:
    """The same for text that differs only in letter case or in the width of its characters."""
    return unicodedata.normalize("NFKC", plain(text)).casefold()


def as_class(text: str) -> str:
    """One spelling for a class or a category, which is empty for a gap."""
    text = plain(text)
    return "" if text in _GAPS else re.sub(r"^(-?\d+)\.0$", r"\1", text)


def matches(names: Sequence[str], name: str) -> list[int]:
    """The places of that very name, else of that name in any letter case."""
    wanted = folded(name)
    return [j for j, other in enumerate(names) if other == name] or [
        j for j, other in enumerate(names) if folded(other) == wanted
    ]


def find(names: Sequence[str], name: str, flag: str, what: str) -> str:
    """The one of ``names`` that the user means."""
    found = matches(names, name)
    if len(found) != 1:
        others = f"Give one of {listed(names)}." if any(names) else "Leave the flag out."
        raise ValueError(
            f'{flag}: there is {"more than one" if found else "no"} {what} "{name}". {others}'
        )
    return names[found[0]]


def choose(names: Sequence[str], use: str | None, what: str) -> str:
    """The part of a file that ``--use`` names, or the only one there is."""
    if use is not None:
        return find(names, use, "--use", what)
    if not names:
        raise ValueError(f"it holds no {what} of numbers. Save one with a row per sample.")
    if len(names) > 1:
        raise ValueError(f"it holds more than one {what}: {listed(names)}. Name one with --use.")
    return names[0]


def as_text(values: Any) -> list[str]:
    """A column of any type, empty where a value is missing."""
    typed = hasattr(values, "dtype") and values.dtype.kind not in "SUT"
    codes, found = pd.factorize(values if typed else np.array(values, object))
    known = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in found]
    return np.array([*known, ""], object)[codes].tolist()


def namings(own: list[str], others: Iterable[list[str]]) -> list[list[str]]:
    """``own``, and those of the ``others`` that tell most things apart. It fills their gaps."""
    filled = (
        [name or first for name, first in zip(other, own, strict=True)]
        for other in others
        if 2 * len(set(other)) > len(own)
    )
    return [own, *(naming for naming in filled if naming != own)]


def listed(names: Iterable[str]) -> str:
    quoted = [f'"{name}"' for name in names if name]
    return ", ".join(quoted if len(quoted) <= 20 else [*quoted[:10], "...", *quoted[-10:]])


def distinct(names: Sequence[str]) -> list[str]:
    """Number the repeats of a name as scanpy does: TBCE, TBCE-1, TBCE-2."""
    taken, result = set(names), []
    seen: Counter[str] = Counter()
    for name in names:
        new = name
        while seen[name] and new in taken:
            new = f"{name}-{seen[name]}"
            seen[name] += new in taken
        seen[name] += 1
        taken.add(new)
        result.append(new)
    return result
