"""What counting tools write beside the counts, known by name."""

import re
from collections.abc import Sequence

import numpy as np

from distr.read import names
from distr.read.contents import Contents
from distr.read.options import Options

# The reads that HTSeq, STAR and featureCounts gave to no gene. R puts an X before an underscore.
_SUMMARY = re.compile(
    r"(X?_+)?(no_feature|too_low_aQual|not_aligned|alignment_not_unique)|X?_+ambiguous(_read.*)?"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)|Unassigned_[A-Z]\w+"
)
# What Seurat, scanpy, scater and the spatial platforms record of each cell.
_OF_CELLS = re.compile(
    r"(?i)n(count|feature)_\w+|n_?(umis?|genes?|counts|reads)(_by_counts)?|percent[._]\w+"
    r"|(log1p_)?(total|pct)_(counts|features|umis?|reads)\w*|log1p_n_genes\w*|size_?factors?"
    r"|lib(rary)?[._]?size|fov|seurat_clusters"
)
# What stands between a gene's name and its counts.
OF_GENES = re.compile(
    r"(?i)chr|chrom(osome)?(_name)?|seqnames?|strand|width|base_?mean|gc([\W_]?content)?"
    r"|(gene|tx|transcript|exon(ic)?|eff(ective)?)?[\W_]?(start|end|stop|len(gth)?)([\W_]?pos\w*)?"
    r"|entrez.*|(ncbi)?[\W_]?gene[\W_]?id"
)


def summaries(labels: Sequence[str]) -> list[str]:
    """The names that stand for reads without a gene."""
    found = [name for name in labels if _SUMMARY.fullmatch(name)]
    return found + ["ambiguous"] * ("no_feature" in found and "ambiguous" in labels)


def set_aside(samples: Contents, options: Options, counts: bool) -> Contents:
    """The features that are no bookkeeping, or are asked for. ``counts`` if they may be genes."""
    features = samples.features or []
    reasons = dict.fromkeys(summaries(features), "reads that were given to no gene")
    if counts:
        reasons |= dict.fromkeys(filter(_OF_CELLS.fullmatch, features), "facts about a cell")
    kept = {features[j] for name in options.keep for j in names.matches(features, name)}
    kept.update(options.fitted)
    reasons = {name: f"{why} (see --keep)" for name, why in reasons.items() if name not in kept}
    reasons |= {names.find(features, n, "--ignore", "feature"): "ignored" for n in options.ignore}
    if not reasons:
        return samples
    columns = np.flatnonzero([name not in reasons for name in features])
    if not len(columns):
        raise ValueError(f"no feature is left beside {names.listed(reasons)}. See --keep.")
    notes = (
        f"Set aside {names.listed(name for name in reasons if reasons[name] == why)}: {why}."
        for why in dict.fromkeys(reasons.values())
    )
    return samples.with_columns(columns).noting(*notes)
