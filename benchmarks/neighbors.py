"""The candidates for approximate search: `python -m benchmarks neighbors`."""

from collections.abc import Callable
from functools import partial
from time import perf_counter

import numpy as np
from sklearn.neighbors import NearestNeighbors
from threadpoolctl import threadpool_limits

from benchmarks.cases import load
from benchmarks.store import Rows
from benchmarks.study import Study
from benchmarks.tables import markdown
from distr.comparison.store import Row

K = 90
_QUERIES = 1000
_REPEAT_ROWS = 10_000

Search = Callable[[np.ndarray, int], np.ndarray]  # from X and threads to indices (N, K + 1)


def inverted_file(X: np.ndarray, count: int) -> np.ndarray:
    # No public name gives distr's search alone, and a copy here would drift from it.
    from distr.runtime.threads import threads
    from distr.samples import Features

    with threads(count):
        return Features(X, "approximate").query(X, K + 1)[0]


def hnsw(X: np.ndarray, count: int) -> np.ndarray:
    import faiss

    with threadpool_limits(count):
        points, index = X.astype(np.float32), faiss.IndexHNSWFlat(X.shape[1], 16)
        index.hnsw.efSearch = K + 1
        index.add(points)
        return index.search(points, K + 1)[1]


def nn_descent(X: np.ndarray, count: int) -> np.ndarray:
    from pynndescent import NNDescent

    with threadpool_limits(count):
        return NNDescent(X, n_neighbors=K + 1, random_state=0, n_jobs=count).neighbor_graph[0]


CANDIDATES = {
    "inverted-file": ("distr's inverted file", inverted_file),
    "faiss-hnsw": (f"faiss HNSW, M = 16, efSearch = {K + 1}", hnsw),
    "pynndescent": ("pynndescent", nn_descent),
}


def recall(X: np.ndarray, found: np.ndarray) -> float:
    """The share of their K true neighbours that a sample of the rows finds."""
    rows = np.random.default_rng(0).permutation(len(X))[:_QUERIES]
    truth = NearestNeighbors(n_neighbors=K + 1).fit(X).kneighbors(X[rows])[1][:, 1:]
    return float((truth[:, :, None] == found[rows, None, :]).any(axis=2).mean())


def agreement(a: np.ndarray, b: np.ndarray) -> float:
    """The share of rows that have the same set of neighbours in both."""
    return float((np.sort(a) == np.sort(b)).all(axis=1).mean())


def measure(search: Search, data: str = "FMNIST70K") -> Row:
    X = load(data)[0]
    # These four also compile whatever the timed search needs.
    one, one_again, two, two_again = (search(X[:_REPEAT_ROWS], count) for count in (1, 1, 2, 2))
    start = perf_counter()
    found = search(X, 1)
    return {
        "seconds": perf_counter() - start,
        "recall": recall(X, found),
        "same_on_one": agreement(one, one_again),
        "same_on_two": agreement(two, two_again),
        "same_across": agreement(one, two),
    }


def report(stored: Rows) -> str:
    shares, lines = ("recall", "same_on_one", "same_on_two", "same_across"), []
    for key, (title, _) in CANDIDATES.items():
        if row := stored.get(f"neighbors/{key}"):
            percents = (f"{100 * row[share]:.2f}" for share in shares)
            lines.append([title, f"{row['seconds']:.1f}", *percents])
        else:
            lines.append([title, "not measured"])
    headers = ["Library", "Time (s)", "Recall (%)", "One thread, twice", "Two threads, twice"]
    return "\n\n".join(
        [
            f"{K} neighbours of each of the 70,000 rows of Fashion-MNIST, on one thread, building "
            f"included. Recall is on {_QUERIES:,} rows. The last three columns give the percentage "
            f"of rows with the same neighbours in two searches of the first {_REPEAT_ROWS:,}.",
            markdown([*headers, "One against two"], lines),
        ]
    )


PLAN = {f"neighbors/{key}": partial(measure, search) for key, (_, search) in CANDIDATES.items()}
STUDY = Study(PLAN, report, timed=True)
