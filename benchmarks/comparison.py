"""Whether one commit is worse than another, on a machine that is sometimes disturbed.

A single time can vary by 15%, so a benchmark must be worse at each of several looks. A slowdown of
30% then shows in most of the cases that it touches, but not in all.
"""

import math
import re
import shutil
from collections.abc import Callable, Collection
from itertools import product
from typing import Any

from asv.commands.run import Run
from asv.config import Config
from asv.results import iter_results

WORSE = 1.15
_LOOKS = 3

Key = tuple[str, str]  # a benchmark's name, and its parameters
Ratios = dict[Key, float]


def confirmed(measure: Callable[[Collection[Key]], Ratios]) -> Ratios:
    """The ratios past `WORSE` at every look. The first look is at all, and the others at these."""
    worse: Ratios = {}
    for _ in range(_LOOKS):
        found = measure(worse)
        worse = {key: found[key] for key in worse or found if found[key] > WORSE}
        if not worse:
            break
    return worse


def compare(conf: Config, base: str, head: str, options: dict[str, Any]) -> int:
    """Measure both commits, print what is worse at `head`, and return the exit status."""

    def measure(keys: Collection[Key]) -> Ratios:
        shutil.rmtree(conf.results_dir, ignore_errors=True)
        chosen = [re.escape(f"{name}({values})") for name, values in keys] or options["bench"]
        if Run.run(conf, [*dict.fromkeys([base, head])], **options | {"bench": chosen}):
            raise ValueError("A benchmark failed, so the commits cannot be compared.")
        found = {each.commit_hash: _values(each) for each in iter_results(conf.results_dir)}
        before, after = found[base], found[head]
        return {key: _ratio(after[key], before[key]) for key in after.keys() & before.keys()}

    worse = confirmed(measure)
    print()
    for (name, values), ratio in sorted(worse.items()):
        print(f"{ratio:5.2f} times  {name}({values})")
    print(f"{len(worse)} benchmarks are over {WORSE - 1:.0%} worse at {head[:7]} than {base[:7]}.")
    return int(bool(worse))


def _values(results: Any) -> dict[Key, float]:
    """Without the cases that were skipped."""
    values = {}
    for name in results.get_all_result_keys():
        params = results.get_result_params(name)
        for case, value in zip(
            product(*params), results.get_result_value(name, params), strict=True
        ):
            if value is not None and not math.isnan(value):
                values[name, ", ".join(case)] = value
    return values


def _ratio(after: float, before: float) -> float:
    """Above 1 if `after` is the greater, even for values that are zero or negative."""
    return 1 + (after - before) / max(abs(before), 1e-300)
