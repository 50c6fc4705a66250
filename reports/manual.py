"""The tables of docs/reproduction.md."""

import pandas as pd

from reports.analysis import tables
from reports.analysis.conclusions import conclusions
from reports.analysis.results import Results, grid


def sections(results: Results) -> dict[str, str]:
    """The Markdown for each named place in the page."""
    verdicts = pd.DataFrame(
        [(each.claim, each.verdict, each.tally) for each in conclusions(results)],
        columns=["Conclusion", "Verdict", "Hold / undecided / fail"],
    )
    frames = {
        "verdicts": verdicts,
        "homogeneity": tables.homogeneity(results),
        "fixed": tables.fixed_setting(results),
        "departures": tables.departures(results),
        "mirror": tables.mirror_descent(results),
        "coverage": tables.coverage(results),
    }
    text = {name: f.to_markdown(index=False, disable_numparse=True) for name, f in frames.items()}
    return {"grid": grid(results.main), **text}
