"""On made-up results, whose right reading is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reports import items, store
from reports.analysis import tables
from reports.analysis.conclusions import conclusions
from reports.analysis.evidence import Comparison, Conclusion
from reports.analysis.results import Results, grid
from reports.analysis.robustness import findings, shifted
from reports.analysis.selection import best_over_n, best_trade_off, scaled
from reports.experiments.profiles import CLASSES, PAPER
from reports.figures import curves
from reports.figures.trade_offs import Panel, trade_offs

SHOWN = {"profile": "paper"}


@pytest.fixture(scope="module")
def noise():
    """Two perplexities, three seeds, the studies and the timed runs, all scoring about 0.5."""
    profile = replace(PAPER, perplexities=(20, 100), seeds=range(3))
    stages = [*profile.stages(), *profile.timed_stages()]
    table = pd.DataFrame(map(vars, dict.fromkeys(r for s in stages for b in s for r in b)))
    measures = [*store.OUTCOMES, *store.TIMES]
    values = np.random.default_rng(0).normal(0.5, 0.01, (len(table), len(measures)))
    return table.assign(**dict(zip(measures, values.T, strict=True)), error="")


def boosted(table, where, columns=store.SCORES, by=0.1):
    return Results.of(table.assign(**{c: table[c] + by * where for c in columns}), SHOWN)


def verdicts(results):
    return {each.claim: each.verdict for each in conclusions(results)}


def test_only_the_balanced_part_competes(noise):
    assert grid(Results.of(noise, SHOWN).main) == (
        "Grid: 8 data sets; 10 values of n; perplexity 20, 100; DistR by CG and MD; 3 seeds."
    )
    gap = (noise.model == "umap") & (noise.perplexity == 100) & (noise.seed == 2) & (noise.n == 8)
    results = Results.of(noise[~gap], SHOWN)
    assert set(results.compared("umap").query("method != 'default'").perplexity) == {20}
    assert set(results.compared("sea").perplexity) == {20, 100}
    unfinished = Results.of(noise[(noise.seed < 2) | (noise.dataset == "COIL")], SHOWN)
    assert set(unfinished.main.query("method != 'default'").seed) == {0, 1}


@pytest.mark.parametrize(
    "change",
    [
        {"method": "mine"},
        {"n": 21},
        {"n": 220},
        {"dataset": "other"},
        {"perplexity": 30},
        {"solver": "moves"},
        {"dimension": 3},
        {"seed": 7},
    ],
)
@pytest.mark.parametrize("study", ["main", "dimension"])
def test_one_stray_row_changes_nothing(noise, study, change):
    stray = noise[noise.study == study][:1].assign(**change, nmi=9.0)
    before, after = (
        Results.of(t, SHOWN) for t in (noise, pd.concat([noise, stray], ignore_index=True))
    )
    pd.testing.assert_frame_equal(after.main, before.main, check_dtype=False)
    pd.testing.assert_frame_equal(
        after.study("dimension"), before.study("dimension"), check_dtype=False
    )
    assert after.left_out == (study == "main")


def test_a_perplexity_competes_only_once_all_three_methods_have_it(noise):
    behind = (noise.model == "sea") & (noise.perplexity == 100) & (noise.method == "drc")
    rows = Results.of(noise[~behind], SHOWN).compared("sea")
    assert set(rows[rows.method != "default"].perplexity) == {20}


def test_added_methods_are_judged_and_drawn_on_the_sets_that_they_finished(noise):
    plain = noise[(noise.study == "main") & (noise.method == "coot") & (noise.dimension == 2)]
    mine = plain.assign(method="mine", homogeneity=0.9, silhouette=0.9, nmi=0.9)
    partial = plain[(plain.dataset != "COIL") | (plain.n == 20)].assign(method="$partial")
    results = Results.of(pd.concat([noise, mine, partial], ignore_index=True), SHOWN)

    *published, of_partial, of_mine = conclusions(results)
    assert published == conclusions(Results.of(noise, SHOWN))
    assert of_mine.verdict == "holds"
    assert {len(each.values) for each in of_partial.comparisons} == {7}
    means = tables.fixed_setting(results).set_index("Method").SEA
    assert means[["mine", "$partial"]].tolist() == ["90.0 / 90.0 / 90.0", "-"]

    shown = {"maps": [], "samples": 0, "sizes": CLASSES, "toys": [], "grids": []}
    drawn = {
        item.name: item for item in items.of_the_paper(replace(results, exhibits=SHOWN | shown))
    }
    for name in ("Figure 3", "Figure 5"):
        (legend,) = drawn[name].make().legends
        assert [text.get_text() for text in legend.texts][-2:] == [r"\$partial", "mine"]
        assert len({line.get_color() for line in legend.legend_handles}) == 6


def test_a_method_without_a_map_is_shown_by_its_homogeneity(noise):
    plain = noise[(noise.study == "main") & (noise.method == "coot") & (noise.dimension == 2)]
    mine = plain.assign(method="mine", homogeneity=0.9, silhouette=np.nan, nmi=np.nan)
    results = Results.of(pd.concat([noise, mine], ignore_index=True), SHOWN)
    assert conclusions(results)[-1].verdict == "not measured"
    assert tables.fixed_setting(results).set_index("Method").SEA["mine"] == "90.0 / - / -"
    rows = best_over_n(results.compared("sea").query("dataset == 'COIL'"))
    assert list(curves.scores(rows).axes[0].lines[-1].get_ydata()) == [90] * 10
    panel = trade_offs([Panel("SEA", scaled(rows), "nmi")], columns=1).axes[0]
    assert len(panel.patches) == 4  # the boxes of the methods that have a map


def test_one_solver_alone_is_judged_on_the_common_range(noise):
    """CG's collapse widens the range, so it must not matter to MD whether CG competes."""
    results = boosted(noise, 1.0 * (noise.solver == "md") - 3.0 * (noise.solver == "cg"))
    both, alone = (conclusions(each)[0] for each in (results, results.by_one_solver(mirror=True)))
    assert alone == both


def test_a_study_is_shown_only_on_the_seeds_that_it_has_finished(noise):
    unfinished = (noise.study == "dimension") & (noise.seed > 0) & (noise.dimension == 20)
    rows = tables.by_dimension(Results.of(noise[~unfinished], SHOWN))
    assert rows.groupby(["dimension", "seed"]).size().to_dict() == {
        (d, 0): 3 * 10 * 3 for d in range(10, 21, 2)
    }


def test_selection_finds_the_planted_settings_and_not_a_lucky_seed(noise):
    peak = (noise.perplexity == 20) & (noise.n == 68)
    lucky = (noise.perplexity == 20) & (noise.n == 8) & (noise.seed == 0)
    results = boosted(noise, 3 * peak + 5 * lucky + (noise.perplexity == 100))
    rows = results.compared("sea").query("dataset == 'PBMC'")
    chosen = best_trade_off(rows, "nmi")
    assert set(zip(chosen.perplexity, chosen.n, strict=True)) == {(20, 68)}
    assert len(chosen) == 4 * 3  # methods, seeds
    assert set(best_over_n(rows).perplexity) == {100}


def test_our_default_does_not_change_the_scale_of_the_papers_methods(noise):
    rows = scaled(boosted(noise, noise.method == "default").compared("sea"))
    ranges = rows[rows.method != "default"].groupby("dataset").nmi.agg(["min", "max"])
    np.testing.assert_allclose(ranges, [[0, 1]] * 8)
    assert rows.nmi[rows.method == "default"].min() > 1


@pytest.mark.parametrize(("by", "verdict"), [(0.1, "holds"), (-0.1, "fails")])
def test_each_verdict_follows_the_results(noise, by, verdict):
    distr, drc, kmeans = (
        noise.method == "distr",
        noise.method == "drc",
        noise.clustering == "kmeans",
    )
    flat = noise.model != "hyperbolic"
    cases = {
        "DistR has the best": boosted(noise, distr, by=by),
        "DistR is": boosted(noise, distr, by=by),
        "COOT": boosted(noise, noise.method != "coot", by=by),
        "Spectral": boosted(noise, ~kmeans, by=by),
        "k-means": boosted(noise, drc & kmeans, by=by),
        "DistR's run": boosted(noise, ~distr if by > 0 else distr, ["fit_s"], by=9),
        "DistR takes": boosted(noise, distr & (by < 0), ["fit_s"], by=20),
        "DistR's hyperbolic": boosted(noise, 1 * distr + flat, by=by),
        "DR→C is": boosted(noise, drc & flat, by=by),
        "Our solver": boosted(noise, noise.method == "default", by=by),
    }
    found = {
        claim: said
        for start, results in cases.items()
        for claim, said in verdicts(results).items()
        if claim.startswith(start)
    }
    assert found == dict.fromkeys(verdicts(cases["COOT"]), verdict)


def test_the_interval_is_that_of_the_t_test():
    values = [0.3, 1.2, -0.4, 2.0, 0.9]
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert Comparison("", values).interval == pytest.approx(tuple(expected))
    undecided, holds, fails = (Comparison("", values, bar) for bar in (0, -1, 2))
    assert Comparison("", [5.0]).verdict == undecided.verdict == "undecided"
    assert Conclusion("", "", [holds, undecided]).verdict == "holds in part"
    assert Conclusion("", "", [holds, undecided, fails]).verdict == "mixed"
    assert Conclusion("", "", []).verdict == "not measured"


def test_each_scoring_of_table_2_has_its_own_best(noise):
    flat = noise.assign(homogeneity=0.5 + 0.25 * (noise.n == 30), homogeneity_first=0.5)
    flat["in_use"] = 6
    results = boosted(flat, noise.n == 50, ["homogeneity_first"], by=0.43)
    cells = tables.homogeneity(results).query("Method == 'DistR'").FMNIST[:3]
    assert cells.tolist() == ["93.4 (0.0)", "75.0 (0.0)", "93.0 (0.0) [6]"]


def test_a_choice_is_measured_against_the_same_run_of_the_grid(noise):
    results = boosted(noise.assign(nmi=noise.n / 1000), noise.dense, ["nmi"])
    table = tables.choices(results)
    moved = table[table["k-means NMI"] != "+0.0 (0.0)"]
    assert set(zip(moved.Choice, moved["k-means NMI"], strict=True)) == {
        ("Affinity over all pairs", "+10.0 (0.0)")
    }
    moves = (shifted(results, "dense").table.nmi - results.table.nmi).groupby(noise.model).max()
    assert moves[["sea", "umap"]].round(9).tolist() == [10, 0]


def test_a_verdict_that_one_solver_or_one_choice_decides_says_so(noise):
    few = noise[noise.study.isin(["main", "diagonal"]) & (noise.seed == 0)]
    lead = (few.solver == "md") - 1.0 * (few.solver == "cg") - 2.0 * (few.study == "diagonal")
    claim, found = findings(boosted(few, lead))[0]
    assert claim.verdict == "holds"
    assert {(each.alone["CG"].verdict, each.alone["MD"].verdict) for each in found} == {
        ("fails", "holds")
    }
    flips = {each.comparison.subject[:4]: list(each.flips) for each in found if each.flips}
    assert flips == {"UMAP": ["UMAP kernel with its diagonal"]}
