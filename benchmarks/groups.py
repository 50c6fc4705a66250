"""The coarse groups, beside Louvain on all samples: `python -m benchmarks groups`."""

import random
from functools import partial

import numpy as np
import pandas as pd
from sklearn.metrics import normalized_mutual_info_score
from sklearn.neighbors import kneighbors_graph

from benchmarks.split import DEVELOPMENT, sample
from benchmarks.store import Rows
from benchmarks.study import Study
from benchmarks.tables import markdown
from distr import DistR
from distr.comparison import summaries
from distr.comparison.store import Row

_NEIGHBORS, _SEEDS = 15, range(3)  # as in scanpy; the seeds are the peer's, which is less steady


def measure(name: str) -> Row:
    import igraph

    X, y = sample(name).X, np.asarray(sample(name).y)
    fit = DistR(random_state=0, n_jobs=1).fit(X)
    links = np.column_stack(kneighbors_graph(X, _NEIGHBORS).nonzero())
    graph, peers = igraph.Graph(len(X), links.tolist()).simplify(), []
    for seed in _SEEDS:
        random.seed(seed)  # which igraph draws from
        peers.append(graph.community_multilevel().membership)
    return {
        "nmi": normalized_mutual_info_score(y, fit.groups_[fit.labels_]),
        "groups": int(fit.groups_.max()) + 1,
        "peer_nmi": float(np.mean([normalized_mutual_info_score(y, own) for own in peers])),
        "peer_groups": float(np.mean([max(own) + 1 for own in peers])),
    }


def report(stored: Rows) -> str:
    table = pd.DataFrame(stored[name] for name in PLAN if name in stored)
    lead = summaries.interval(100 * (table.nmi - table.peer_nmi))
    rows = [
        [title, f"{100 * table[f'{own}nmi'].mean():.1f}", f"{table[f'{own}groups'].mean():.1f}"]
        for title, own in (("The groups of a fit", ""), ("Louvain on all samples", "peer_"))
    ]
    return (
        markdown([f"Mean over {len(table)} sets", "NMI with the classes", "Groups"], rows)
        + f"\n\nThe lead in NMI is {lead.mean:+.1f} ± {lead.high - lead.mean:.1f} (95% interval)."
    )


PLAN = {name: partial(measure, name) for name in DEVELOPMENT}
STUDY = Study(PLAN, report, results="groups")
