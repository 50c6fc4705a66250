"""Telling genes from cells by their names, and from antibodies and peaks by their types."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

COLUMN = "feature_types"  # of var, as scanpy's 10x readers name it
_GENES = {"gene expression", "gex", "", "nan"}  # a feature without a type is a gene
_IDENTIFIER = re.compile(
    r"ENS[A-Z]*[GT]\d{6}|FB(gn|tr)\d{7}|WBGene\d{8}|AT[1-5CM]G\d{5}|Y[A-P][LR]\d{3}[WC]"
    r"|[NX][MR]_\d{6}|(HGNC|MGI):\d|LOC\d{6}|LOC_Os\d|ILMN_\d|\d+(_[a-z])?_at$"
)
# Large families of symbols. Samples may well be named like one of them, but not like several.
_FAMILIES = re.compile(
    r"(?i)(RPL|RPS|MRPL|SLC|ZNF|ZFP|TMEM|CCDC|FAM|LINC|NDUF[ABS]|PSM[ABCD]|EIF|ATP|COX|COL|KRT|CD"
    r"|IL|CCL|CXCL|S100A|RAB|DDX|CYP|GPR|OLFR|SOX|HOX[ABCD])\d[\w.-]*|(MT|HLA)[-.]\w+"
)
_BARCODE = re.compile(r"(?<![ACGT])([ACGT]{12,18}|[ACGT]{8,9}[_-][ACGT]{8,9})(?![ACGT])")
_ENOUGH = 3000  # names to go by


def are_genes(names: Sequence[str]) -> bool:
    """Whether most are identifiers, as of Ensembl, or many are the symbols of known families."""
    names = names[:: 1 + len(names) // _ENOUGH]
    families = [found[1] or found[2] for found in map(_FAMILIES.fullmatch, names) if found]
    symbols = len({*map(str.upper, families)}) >= 5 and 50 * len(families) > len(names)
    return symbols or 2 * sum(bool(_IDENTIFIER.match(name)) for name in names) > len(names)


def symbols(namings: Sequence[list[str]]) -> list[str] | None:
    """The first naming, or for identifiers such as Ensembl's, a later one that people can read."""

    def readable(names: list[str]) -> bool:
        some = names[:: 1 + len(names) // _ENOUGH]
        coded = sum(bool(_IDENTIFIER.match(name) or name.isdecimal()) for name in some)
        return 2 * coded <= len(some)

    return next(filter(readable, namings), namings[0] if namings else None)


def are_barcodes(names: Sequence[str]) -> bool:
    names = names[:: 1 + len(names) // _ENOUGH]
    return 2 * sum(bool(_BARCODE.search(name)) for name in names) > len(names)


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
