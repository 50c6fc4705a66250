"""The tables of docs/reproduction.md."""

from reports.analysis import tables
from reports.analysis.conclusions import conclusions
from reports.analysis.evidence import Conclusion
from reports.analysis.results import Results, grid


def sections(results: Results) -> dict[str, str]:
    """The Markdown for each named place in the page."""
    frames = {
        "homogeneity": tables.homogeneity(results),
        "fixed": tables.fixed_setting(results),
        "departures": tables.departures(results),
        "mirror": tables.mirror_descent(results),
        "coverage": tables.coverage(results),
    }
    text = {name: f.to_markdown(index=False, disable_numparse=True) for name, f in frames.items()}
    verdicts = "\n".join(map(_verdict, conclusions(results)))
    return {"grid": grid(results.main), "verdicts": verdicts, **text}


def _verdict(conclusion: Conclusion) -> str:
    lines = [f"- **{conclusion.claim}: {conclusion.verdict}.** {conclusion.measure}"]
    for verdict in ("holds", "undecided", "fails"):
        found = [
            f"{each.subject} ({each.mean:+.1f} ± {each.interval[1] - each.mean:.1f})"
            for each in conclusion.comparisons
            if each.verdict == verdict
        ]
        if found:
            lines.append(f"  - {verdict.capitalize()}: {'; '.join(found)}.")
    return "\n".join(lines)
