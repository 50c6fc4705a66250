"""The table of results: a row for each run.

Rows are only added, to a CSV file or to one for each shard. `pack` moves them all into one sorted,
compressed file of the same format, which is what is committed. If a run has two rows, the last one
counts. The columns from `study` to `seed` are the settings of `Run`, and the others are:

    homogeneity, silhouette, nmi    The scores against the classes, of which 1 is the best.
    homogeneity_first               The homogeneity as the authors' code computes it.
    in_use, loss, epsilon, rounds,  The fit. Losses compare only within one model, perplexity and
      converged                     normalisation.
    fit_s                           The seconds of the run's own work.
    affinity_s, basis_s, layout_s   The seconds of the work that it shares with other runs.
    version, error                  The commit, with a + if it was edited, and why the run failed.
    local, prototype_global         The scores that need no classes. Format 2 calls the second one
                                    "global", but it is not that of `distr.compare`.
    library, machine, fingerprint   The library's version, the machine, and the series of an added
                                    method's runs. Older rows lack them.

A line above the header has the version of the format, so read a file with
`pandas.read_csv(path, skiprows=1)`. The replication and the controls are stored in the same way. To
repeat only some runs, unpack the file with `xz -d` and delete their lines.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from distr.comparison.store import Row, Store
from reports.run import SETTINGS, Run

SCORES = ("homogeneity", "silhouette", "nmi")
TIMES = ("fit_s", "affinity_s", "basis_s", "layout_s")
OUTCOMES = (*SCORES, "homogeneity_first", "in_use", "loss", "epsilon", "rounds", "converged")
LABEL_FREE = ("local", "prototype_global")
_TEXT = ("version", "error", "library", "machine", "fingerprint")
COLUMNS = (*SETTINGS, *OUTCOMES, *TIMES, *_TEXT[:2], *LABEL_FREE, *_TEXT[2:])

_FORMAT = 3  # format 1 ends at "error"
# The first release named two columns otherwise than `distr.compare` does, and readers rely on that.
_RELEASED_NAMES = {"kmeans_nmi": "nmi", "commit": "version"}
_DIGITS = {"loss": ".7g", **dict.fromkeys(TIMES, ".3g")}


@dataclass(frozen=True)
class Journal:
    """The table at `path`, over those `beneath`. A `shard` (i, k) adds to a file of its own."""

    path: Path
    beneath: Sequence[Path] = ()
    shard: tuple[int, int] = (1, 1)

    def read(self) -> pd.DataFrame:
        return read(*self.beneath, self.path)

    def appending(self) -> AbstractContextManager[Callable[[Row], None]]:
        return appending(of_shard(self.path, *self.shard))


def read(*paths: Path) -> pd.DataFrame:
    """The last row of each run. That of a failed run has an `error`, and no scores."""
    tables = (_store(file).read() for path in paths for file in _files(path))
    table = _store(paths[0]).latest(*tables)
    columns = [*COLUMNS, *_store(paths[0]).added(table)]
    table = table.reindex(columns=columns).fillna(dict.fromkeys(_TEXT, ""))
    return table.astype({"dense": bool} | dict.fromkeys((*OUTCOMES, *TIMES, *LABEL_FREE), float))


def pack(path: Path, *more: Path) -> None:
    """Also move into it the rows of the tables at `more` paths, which replace its own."""
    packed, *others = (file for each in (path, *more) for file in _files(each))
    others = [file for file in others if file.exists()]
    with ExitStack() as locks:
        for file in others:
            locks.enter_context(_store(file).locked())
        _store(packed).write(read(path, *more).sort_values(list(SETTINGS)))
        for file in others:
            file.unlink()


def replace(path: Path, rows: Iterable[Row]) -> None:
    """Make `rows` the whole table, in one step."""
    table = pd.DataFrame(map(_cells, rows))
    _store(_files(path)[0]).write(table.sort_values(list(SETTINGS)))


def drop(path: Path, unwanted: pd.Series) -> None:
    """Leave in the plain file at `path` the rows of `read` that are not marked."""
    if unwanted.any():
        with _store(path).locked():
            table = read(path)
            for name in _store(path).added(table):
                if table[name][unwanted].fillna("").any():
                    raise ValueError(
                        f'{path} has your column "{name}" in rows that this run replaces. '
                        "Name another folder, or pass --resume if the method has not changed."
                    )
            _store(path).write(table[~unwanted])


def of_shard(path: Path, index: int, count: int) -> Path:
    return path if count == 1 else path.with_suffix(f".{index}-of-{count}.csv")


def runs(table: pd.DataFrame) -> list[Run]:
    return [Run(**row) for row in table[list(SETTINGS)].to_dict("records")]


@contextmanager
def appending(path: Path) -> Iterator[Callable[[Row], None]]:
    """Yield a function that adds a row, which is on the disk when the function returns."""
    with _store(path).appending() as add:
        yield lambda row: add(_cells(row))


def _cells(row: Row) -> Row:
    """A run's settings and outcome as they are stored: in this table's columns, and rounded."""
    row = {_RELEASED_NAMES.get(name, name): value for name, value in row.items()}
    return {name: _cell(name, row.get(name)) for name in COLUMNS}


def _store(file: Path) -> Store:
    return Store(
        file, SETTINGS, _FORMAT, banner=True, own=COLUMNS, renamed={"global": LABEL_FREE[1]}
    )


def _files(path: Path) -> list[Path]:
    """The packed file, then those that rows are added to."""
    return [path.with_suffix(".csv.xz"), path, *sorted(path.parent.glob(f"{path.stem}.*-of-*.csv"))]


def _cell(name: str, value: Any) -> Any:
    if isinstance(value, float):
        return float(format(value, _DIGITS.get(name, ".4g")))
    return value
