"""The figures in the prose of the README and of the pages on results, against the stored rows.

Each function in `SENTENCES` writes a page's words from the rows. After a study is run again, the
failure of its test gives the words to put in the page.
"""

import re
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from benchmarks import split
from benchmarks.command import committed_rows
from benchmarks.quality.contest import CONTEST
from distr import DistR
from distr.comparison import ranking, summaries
from distr.comparison.scoring import RANKED
from reports.analysis import published, rules, tables
from reports.analysis.replication import ALL, RIVALS, Replication, differences, of_our_default
from reports.analysis.results import Results
from verification import claims
from verification.claim import Verdict

ROOT = Path(__file__).parents[1]
MNIST = "MNIST/n110/seed0/threads1"
MILLION = "distr/synthetic:1000000/n1000/seed0/threads1"
JOB, SCANPY = "job/reduce/80000/threads1", "job/scanpy/80000/threads1"


def prose(page):
    """The page on one line, without code, emphasis or the targets of links."""
    text = re.sub(r"```.*?```", "", (ROOT / page).read_text("utf-8"), flags=re.DOTALL)
    return " ".join(re.sub(r"\]\([^)]*\)|[\[*]", "", text).split())


def require(page, sentences):
    if missing := [each for each in sentences if each not in prose(page)]:
        pytest.fail("\n".join([f"By today's results, {page} must say:", *missing]), pytrace=False)


@cache
def quality(part):
    return CONTEST.tables(committed_rows("quality"))[part]


@cache
def paper():
    return Results.read(ROOT / "reports/results/paper")


@cache
def replication():
    return Replication.of(paper().wide)


def sign(method, score, reference="umap-kmeans", part="Test sets"):
    """1 or -1 if the interval of the method's lead lies above or below zero, and otherwise 0."""
    lead = summaries.leads(quality(part), reference, [score]).loc[method, score]
    return int(lead.low > 0) - int(lead.high < 0)


def leads_over_umap():
    table = quality("Test sets")
    leads = summaries.lead_table(table, "umap-kmeans").loc["distr"]

    def said(score, level, ahead, behind):
        return (level, ahead, behind)[sign("distr", score)]

    manner = ("about as well", "better", "less well")
    yield f"On {leads['Sets']} data sets that were not used"
    yield f"keeps long distances {said('global', *manner)} ({leads['Global']})"
    yield f"near neighbours {said('local', *manner)} ({leads['Local']})"
    yield f"separates the known classes {said('silhouette', *manner)} ({leads['Silhouette']})"
    mixing = said("homogeneity", "about as much", "less", "more")
    yield f"its prototypes mix them {mixing} ({leads['Homogeneity']})"

    ranked = ranking.ranking(table, CONTEST.controls)
    assert "leads" not in set(ranked.verdict)
    place = 1 + (ranked.mean_rank < ranked.mean_rank["distr"]).sum()
    yield f"the default is number {place} of {len(ranked)} methods"
    assert set(ranked.index[:2]) == {"distr-sea", "tsne-kmeans"}

    ahead = summaries.leads(table, "distr", ["global"])["mean"].idxmax()[0]
    assert ahead == "kmeans-tsne"
    theirs = summaries.lead_table(table, "distr").loc[ahead]
    yield f"long distances better still ({theirs['Global']} over ours)"
    yield f"near neighbours worse ({theirs['Local']})"


def speeds():
    rows = committed_rows("peers") | committed_rows("atlases") | committed_rows("job")

    def ratio(peer):
        theirs, ours = rows[f"{peer}/{MNIST}"], rows[f"distr/{MNIST}"]
        assert theirs["commit"] == ours["commit"], f"Time {peer} and distr in one run."
        return theirs["seconds"] / ours["seconds"]

    yield f"fits 10,000 MNIST digits about {ratio('umap-kmeans'):.0f} times faster than the rival"
    yield f"is about as fast as we are, at {ratio('kmeans-tsne'):.1f} times our time"
    assert 0.8 < ratio("kmeans-tsne") < 1.25
    ours, theirs = (
        f"{row['seconds']:.0f} seconds and {row['peak_bytes'] / 1e9:.1f} GB"
        for row in (rows[JOB], rows[SCANPY])
    )
    yield (
        f"From a file of 80,000 simulated cells to the result, `distr reduce` takes {ours}, "
        f"where scanpy's Leiden and UMAP take {theirs}."
    )
    yield f"A million synthetic rows take about {rows[MILLION]['seconds']:.0f} seconds."


def counts_of_claims():
    found = Counter(
        claim.documented
        for claim in claims.by_id().values()
        if not claim.place.startswith(("Ours", "distr"))
    )
    assert not found[Verdict.OPEN] + found[Verdict.NOT_REPRODUCED], "The rest no longer hold."
    corrected = found[Verdict.CORRECTED] + found[Verdict.PROVED_CORRECTED]
    yield (
        f"Of the {found.total()} claims of the paper that we check, {found[Verdict.PROVED]} are "
        f"proved in Coq, {corrected} need a small correction, {found[Verdict.REFUTED]} side claims "
        f"are refuted, and {found[Verdict.IN_PART]} observation reproduces only in part"
    )
    ours = [claim.documented for claim in claims.by_id().values()].count(Verdict.PROVED)
    yield f"We also prove {ours - found[Verdict.PROVED]} results of our own"


def counts_of_leads():
    found = {rule: rules.verdicts(values) for rule, values in rules.trade_offs(paper()).items()}
    own = found["By the labels, as in the paper"]
    unlabelled = max(found[rule].count("holds") for rule in found if rule.startswith("No labels"))
    corrected = rules.table(paper())["Hold if corrected"].iloc[0]
    yield (
        f"DistR is clearly ahead in {own.count('holds')} of {len(own)} comparisons, and in "
        f"{corrected} once we allow for their number. Without labels to choose the settings, it is "
        f"clearly ahead in at most {unlabelled}."
    )


def leads_in_the_replication():
    frozen, drc = (replication().leads(rival)[ALL] for rival in ("frozen", "drc"))
    standing = {"equivalent": "level with", "worse": "behind", "better": "ahead of"}
    yield f"On the {len(frozen.values)} data sets above"
    yield f"{standing[frozen.verdict]} the same fit with its clusters frozen ({frozen.figure})"
    yield f"{standing[drc.verdict]} embedding and then clustering ({drc.figure})"
    frozen, drc = (replication().leads(r, "prototype_global")[ALL] for r in ("frozen", "drc"))
    yield (
        f"long distances {frozen.verdict} than the first ({frozen.figure}), and {drc.verdict} than "
        f"the second ({drc.figure})"
    )


def sets_of_the_quality_study():
    yield f"the {len(split.TEST)} test sets"
    yield f"the {quality('Development sets').dataset.nunique()} development sets"
    yield f"cut to {split.MOST_SAMPLES:,} rows, and a test set to {split.MOST_IN_TEST:,}"


def findings_of_the_reproduction():
    gains = differences(replication().chosen, "prototype_global", "joint", "frozen").mean(axis=1)
    yield f"long distances, on {'all ' * bool((gains > 0).all())}{(gains > 0).sum()} sets"

    wins = [int(cell.partition("%")[0]) for cell in replication().loss_table().iloc[:, -1]]
    yield f"{min(wins)}% to {max(wins)}% of the pairs"

    def fashion(scoring):
        rows = tables.best_homogeneity(paper(), scoring)
        return rows.query("dataset == 'FMNIST' and model == 'sea' and method == 'distr'")[scoring]

    printed, _ = published.HOMOGENEITY["sea", "distr"][published.DATASETS.index("FMNIST")]
    yield f"gives {fashion('homogeneity').mean():.0f} against the published {printed:.0f}"
    yield f"scored in that way we get {fashion('homogeneity_first').mean():.0f}"


SENTENCES = {
    leads_over_umap: "README.md",
    speeds: "README.md",
    counts_of_claims: "README.md",
    counts_of_leads: "README.md",
    leads_in_the_replication: "README.md",
    sets_of_the_quality_study: "docs/quality.md",
    findings_of_the_reproduction: "docs/reproduction.md",
}


@pytest.mark.parametrize("write", SENTENCES)
def test_a_page_says_what_the_stored_rows_give(write):
    require(SENTENCES[write], write())


def test_no_figure_among_the_readmes_results_goes_unchecked():
    rest = prose("README.md").partition("## Results")[2].partition("## Manual")[0]
    assert rest
    checked = (each for write, page in SENTENCES.items() if page == "README.md" for each in write())
    for sentence in (*checked, "out of 100", "a 95% interval"):
        rest = rest.replace(sentence, "")
    assert not re.findall(r".{0,40}\d.{0,40}", rest)


def test_where_the_page_on_quality_says_that_the_default_loses():
    assert [score for score in RANKED if sign("distr", score) > 0] == ["global"]
    order = list(ranking.ranking(quality("Test sets"), CONTEST.controls).index)
    assert order.index("umap-kmeans") == order.index("distr") + 1
    assert sign("distr", "homogeneity") == sign("distr", "compactness") == -1
    for part in CONTEST.parts:
        assert summaries.differences(quality(part), "umap-kmeans").loc["distr"].local.median() < 0

    leads = summaries.leads(quality("Test sets"), "umap-kmeans")["mean"]
    assert leads["new-umap-kmeans", "global"] > leads["distr", "global"] / 2
    for method in ("kmeans-tsne", "kmeans-pca"):
        assert (sign(method, "global", "distr"), sign(method, "local", "distr")) == (1, -1)


def test_what_the_page_on_reproduction_says_of_solving_jointly():
    for best_case in (False, True):
        leads = {rival: replication().leads(rival, best_case=best_case) for rival in RIVALS}
        assert "better" not in {each.verdict for of in leads.values() for each in of.values()}
        assert (leads["frozen"][ALL].verdict, leads["drc"][ALL].verdict) == ("equivalent", "worse")


def test_what_the_page_on_reproduction_says_of_our_default():
    table = of_our_default(paper().wide)
    verdicts = table.set_index(table.columns[0]).map(lambda cell: cell.split()[-1])
    frozen, graph = (verdicts[name] for name in verdicts)
    assert frozen["Local"] == frozen["Prototype global"] == "better" != frozen["Trade-off"]
    assert graph[["Homogeneity", "Trade-off", "Prototype global"]].tolist() == [
        "worse",
        "equivalent",
        "better",
    ]


@pytest.mark.filterwarnings("ignore::distr.FewerPrototypesWarning")
def test_the_count_of_coils_rings(load_dataset):
    """Each object's photographs are in the order of their angle."""
    fit = DistR(300, random_state=0).fit(load_dataset("COIL").X)
    places = (fit.embedding_[fit.labels_] @ [1, 1j]).reshape(20, -1)

    circle = np.exp(2j * np.pi * np.arange(72) / 72)

    def rings(places):
        """How many go round their centre in step with the camera, in either direction."""
        bearings = np.exp(1j * np.angle(places - places.mean(axis=1, keepdims=True)))
        return (np.maximum(abs(bearings @ circle), abs(bearings @ circle.conj())) > 0.9 * 72).sum()

    assert rings(np.array([circle, 5 + 1j * circle.conj(), circle**2, circle.real])) == 2
    # Another processor can end in another local minimum, so the count may be off by one or two.
    own, said = rings(places), re.search(r"about (\d+) of the 20 rings", prose("docs/quality.md"))
    assert abs(own - int(said[1])) <= 2, f"docs/quality.md must say: about {own} of the 20 rings"
    assert rings(np.random.default_rng(0).permuted(places, axis=1)) == 0
