"""The page in a real browser. The fits are laid out by hand, so that each answer is known."""

import re
from base64 import b64decode
from dataclasses import replace
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from PIL import Image
from sklearn.exceptions import ConvergenceWarning

import distr
from distr import discs
from distr.cli import main
from distr.fit.levels import Level
from distr.fit.markers import Markers
from distr.fit.spread import spreads
from distr.fit.traits import Traits, with_words
from distr.jobs.describing import judged_traits
from distr.jobs.steps import described
from distr.read.contents import Contents
from distr.samples.kmeans import centroids
from distr.write import arrivals
from distr.write.page import SPREAD, Map, page

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

CORNERS = np.array([[-0.4, -0.4], [0.4, -0.4], [-0.4, 0.4]])
LABELS = np.repeat([0, 1, 2], [4, 2, 2])
CELLS = {
    "names": [f"cell{i}" for i in (10, 1, 2, 3, 4, 5, 6, 7)],
    "labels": np.array([*"BTTTBBNN"]),
}


def stacked(finest, parents, central):
    """Two levels, with each parent at the centre of mass of its children."""
    weights = np.bincount(parents, finest.weights)
    Z = centroids(finest.embedding, finest.weights, parents, len(weights))
    coarse = Level(parents[finest.labels], Z, weights, finest.medoids[central])
    return [coarse, replace(finest, parents=parents)]


def page_of(drawn, samples, *words):
    finest = drawn.levels[-1]
    groups = np.zeros(len(finest.weights), int)
    traits = with_words(Traits.of(samples, finest.labels, groups), samples, finest.labels, groups)
    return page(drawn, samples, *words, traits=traits)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page offline. The test fails on any script error, dialog or request."""
    context, trouble = browser.new_context(offline=True, has_touch=True), []
    path = tmp_path / "report.html"

    def visit(embedding=CORNERS, members=LABELS, curvature=0, text="title", content=None, **known):
        if content is None:
            firsts = np.unique(members, return_index=True)[1]
            level = Level(members, embedding, np.bincount(members) / len(members), firsts + 1)
            drawn = Map([level], radius=curvature**-0.5 if curvature else None)
            samples = Contents(known.pop("X", np.empty((len(members), 0))), **known)
            content = page_of(drawn, samples, text, {"Note": text})
        path.write_bytes(content)
        tab = context.new_page()
        for event in ("pageerror", "dialog"):
            tab.on(event, lambda problem: trouble.append(problem))
        tab.on("console", lambda line: line.type == "error" and trouble.append(line.text))
        tab.on("request", lambda call: call.url == path.as_uri() or trouble.append(call.url))
        tab.goto(path.as_uri())
        tab.frames[-1].wait_for_selector(".ready", state="attached", timeout=10_000)
        return tab

    yield visit
    context.close()
    assert trouble == []


def mark(tab, k):
    return tab.locator(f'[data-prototype="{k}"]')


def middle_of(locator):
    box = locator.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def centre(tab, k):
    return middle_of(mark(tab, k))


def members(tab):
    return tab.locator("#chosen li .name")


def test_hover_gives_size_mix_and_medoid_and_a_click_the_members(visit):
    tab = visit(**CELLS)
    mark(tab, 0).hover()
    assert tab.inner_text("#tip").split() == [
        *("Prototype", "0", "4", "samples,", "weight", "50%", "Medoid:", "cell1"),
        *("T", "3", "·", "75%", "B", "1", "·", "25%"),
    ]
    mark(tab, 0).click()
    expect(members(tab)).to_have_text(["cell1", "cell10", "cell2", "cell3"])
    heavy, light = (mark(tab, k).bounding_box()["width"] for k in (0, 1))
    assert heavy**2 / light**2 == pytest.approx(2, rel=0.15)


def test_a_missing_label_is_in_no_mix(visit):
    tab = visit(labels=np.array(["B", "T", None, None, "B", "B", None, None]))
    mark(tab, 0).hover()
    assert "B 1 · 50% T 1 · 50% 2 without a label" in " ".join(tab.inner_text("#tip").split())
    assert mark(tab, 2).get_attribute("aria-label") == "Prototype 2, 2 samples"
    assert len({mark(tab, k).get_attribute("color") for k in (1, 2)}) == 2


def test_the_wheel_zooms_about_the_pointer_and_a_drag_pans(visit):
    tab = visit()
    a, b = centre(tab, 0), centre(tab, 1)
    tab.mouse.move(*a)
    unzoomed = mark(tab, 1).get_attribute("transform")
    tab.mouse.wheel(0, -300)
    expect(mark(tab, 1)).not_to_have_attribute("transform", unzoomed)
    assert centre(tab, 0) == pytest.approx(a, abs=2)
    assert (centre(tab, 1) - a)[0] > 1.5 * (b - a)[0]
    tab.mouse.down()
    tab.mouse.move(a[0] + 40, a[1] - 30)
    tab.mouse.up()
    assert centre(tab, 0) - a == pytest.approx([40, -30], abs=2)
    expect(tab.locator("#chosen")).to_be_hidden()
    tab.click("#reset")
    assert centre(tab, 1) == pytest.approx(b, abs=1)


def test_keyboard(visit):
    tab = visit(**CELLS)
    for keys, k in [(["Tab"], 0), (["ArrowRight"], 1), (["ArrowLeft", "ArrowUp"], 2)]:
        for key in keys:
            tab.keyboard.press(key)
        expect(tab.locator("#tip h2")).to_have_text(f"Prototype {k}")
    tab.keyboard.press("Enter")
    expect(members(tab)).to_have_text(["cell7", "cell6"])
    tab.keyboard.press("Escape")
    expect(tab.locator("#chosen")).to_be_hidden()


def test_touch(visit):
    tab = visit(**CELLS)
    mark(tab, 1).tap()
    expect(members(tab)).to_have_text(["cell5", "cell4"])
    before, device = centre(tab, 1) - centre(tab, 0), tab.context.new_cdp_session(tab)
    for kind, xs in [("touchStart", (350, 450)), ("touchMove", (300, 500)), ("touchEnd", ())]:
        fingers = [{"x": x, "y": 300, "id": finger} for finger, x in enumerate(xs)]
        device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert centre(tab, 1) - centre(tab, 0) == pytest.approx(2 * before, abs=3)


def test_search_puts_the_exact_name_first_and_a_label_lights_its_prototypes(visit):
    tab = visit(**CELLS)
    tab.fill("#search", "CELL1")
    expect(tab.locator("#matches .name")).to_have_text(["cell1", "cell10"])
    tab.fill("#search", "")
    tab.locator("#legend button", has_text="B").click()
    some, all_, none = (float(mark(tab, k).evaluate("m => m.style.opacity")) for k in range(3))
    assert none < some < all_ == 1


def test_text_stays_text(visit):
    texts = ["<script>alert(1)</script>", "</script><!--", "<img src=x onerror=alert(1)>", "$x$"]
    texts += ["=1+1", "${style} &amp;", '"\\', "细胞"]
    tab = visit(names=texts, labels=np.array(texts), text=texts[0])
    mark(tab, 0).click()
    assert set(members(tab).all_text_contents()) == set(texts[:4])
    assert set(tab.locator("#tip .name").all_text_contents()) == set(texts[:4])
    assert set(tab.locator("#legend .name").all_text_contents()) == set(texts)
    assert tab.text_content("h1") == tab.text_content("dd") == texts[0]
    assert (tab.locator("script").count(), tab.locator("img").count()) == (2, 0)


@pytest.mark.parametrize("shape", [(5, 7), (5, 7, 3)])
def test_the_medoid_is_shown_as_its_image(visit, shape):
    images = np.random.default_rng(0).integers(256, size=(8, *shape))
    images.flat[:2] = 0, 255
    tab = visit(images=images / 255)
    mark(tab, 1).hover()
    png = b64decode(tab.get_attribute("#tip img", "src").partition(",")[2])
    np.testing.assert_array_equal(Image.open(BytesIO(png)), images[5])


def test_a_hyperbolic_map_keeps_its_distance_from_the_rim(visit):
    tab = visit(np.array([[0, 0], [0.25, 0], [0, -0.45]]), curvature=4)
    rim = tab.locator("#rings circle").first.bounding_box()
    assert centre(tab, 0)[0] == pytest.approx(rim["x"] + rim["width"] / 2, abs=1)
    assert (centre(tab, 1) - centre(tab, 0))[0] == pytest.approx(rim["width"] / 4, abs=1)


def test_any_number_of_dimensions(visit):
    tab = visit(np.array([[0.0], [1], [2]]))
    assert centre(tab, 1) == pytest.approx((centre(tab, 0) + centre(tab, 2)) / 2, abs=1)
    expect(tab.locator("#axes")).to_be_hidden()
    tab = visit(np.column_stack([CORNERS, [0, 1, 0]]))
    tab.select_option("#up", "z3")
    assert centre(tab, 0) == pytest.approx(centre(tab, 2), abs=1)
    tab = visit(np.zeros((1, 2)), np.zeros(8, int))
    mark(tab, 0).click()
    expect(members(tab)).to_have_count(8)


def test_a_large_fit_lists_its_samples_a_part_at_a_time(visit):
    labels = np.sort(np.maximum(np.arange(100_000) % 1050 - 50, 0))
    embedding = np.random.default_rng(0).normal(size=(1000, 2))
    tab = visit(embedding, labels, names=[f"s{i}" for i in range(100_000)], labels=labels % 30)
    expect(tab.locator(".mark")).to_have_count(1000)
    tab.fill("#search", "s4321")
    tab.press("#search", "Enter")
    expect(tab.locator("#chosen h2").first).to_have_text("Prototype 0")
    expect(members(tab).first).to_have_text("s4321")
    expect(members(tab)).to_have_count(200)
    tab.locator("#chosen").get_by_text("Show more").click()
    expect(members(tab)).to_have_count(400)


def nested(**known):
    """Prototypes 0 and 1 have one parent, and 2 another. The samples lie on short lines."""
    finest = Level(LABELS, CORNERS, np.bincount(LABELS) / 8, np.array([1, 5, 7]))
    levels = stacked(finest, np.array([0, 0, 1]), np.array([0, 2]))
    positions = CORNERS[LABELS] + [[0, 0.02 * (i % 4)] for i in range(8)]
    X = np.column_stack([LABELS == 1, np.arange(8) * (LABELS == 2), np.ones(8)]).astype(float)
    samples = Contents(X, features=["CD3E", "=LYZ", "flat"], **CELLS | known)
    return page_of(
        Map(levels, positions, scores={SPREAD: spreads(X, levels)}), samples, "title", {}
    )


def shown(tab):
    found = tab.locator(".mark").evaluate_all("all => all.map(m => [m.node.depth, m.node.k])")
    return sorted(map(tuple, found))


def downloaded(tab):
    with tab.expect_download() as download:
        tab.get_by_text("Download CSV").click()
    return pd.read_csv(download.value.path())


def test_a_click_opens_a_prototype_and_zooming_goes_down_to_the_samples(visit):
    tab = visit(content=nested())
    assert shown(tab) == [(0, 0), (0, 1)]
    mark(tab, 0).click()
    assert shown(tab) == [(0, 1), (1, 0), (1, 1)]
    expect(members(tab)).to_have_count(6)
    tab.click("#reset")
    for presses, level in ((2, "3 prototypes"), (1, "Samples")):
        for _ in range(presses):
            tab.keyboard.press("+")
        expect(tab.locator("#depth")).to_have_value(level)
    assert shown(tab) == []
    tab.click("#reset")
    inked = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"
    assert tab.locator("#dots").evaluate(inked)


def test_the_keyboard_opens_closes_and_selects(visit):
    tab = visit(content=nested())
    for key in ("Tab", "Enter"):
        tab.keyboard.press(key)
    expect(tab.locator("#tip h2")).to_have_text("Prototype 0 of 3")
    tab.keyboard.press("Backspace")
    assert shown(tab) == [(0, 0), (0, 1)]
    for key in ("Escape", "ArrowUp", "Space"):
        tab.keyboard.press(key)
    expect(members(tab)).to_have_text(["cell6", "cell7"])


def test_colours_by_a_searched_feature_a_batch_and_the_spread(visit):
    tab = visit(content=nested(batches=np.array([*"aaaabbaa"])))
    tab.select_option("#depth", "3 prototypes")

    def odd_one():
        colors = [mark(tab, k).get_attribute("color") for k in range(3)]
        return [colors.count(color) for color in colors].index(1), len(set(colors))

    tab.fill("#search", "cd3")
    tab.press("#search", "Enter")
    assert odd_one() == (1, 2)
    for coloring, k in ((SPREAD, 2), ("Batches", 1)):
        tab.select_option("#color", coloring)
        assert odd_one() == (k, 2)


def test_a_box_selects_samples_with_their_markers_and_their_rows(visit):
    tab = visit(content=nested(names=[*"abcdef", "=1+1", 'x,"y"']))
    x, y = centre(tab, 1)
    drag_box(tab, (x - 60, y - 60), (x + 60, y + 60))
    expect(tab.locator("#markers .name")).to_have_text(["=LYZ", "CD3E"])
    table = downloaded(tab)
    assert table.iloc[:, :4].to_numpy().tolist() == [["'=1+1", 2, 1, "N"], ['x,"y"', 2, 1, "N"]]
    np.testing.assert_allclose(table.sample_z2, [0.44, 0.46], atol=1e-4)


def test_the_spread_is_that_of_the_members_at_every_level():
    X, labels = 1e8 + np.random.default_rng(0).normal(size=(60, 3)), np.arange(60) % 6
    finest = Level(labels, np.zeros((6, 2)), np.full(6, 1 / 6), np.arange(6))
    levels = stacked(finest, np.arange(6) // 2, np.arange(3))
    for level, found in zip(levels, spreads(X, levels), strict=True):
        own = np.sqrt(pd.DataFrame(X).groupby(level.labels).var(ddof=0).sum(axis=1))
        np.testing.assert_allclose(found, own / own.median(), rtol=1e-5)


def test_the_page_says_what_it_leaves_out(visit, monkeypatch):
    monkeypatch.setattr(distr.write.page, "MOST_SAMPLES", 1000)
    tab = visit(np.random.default_rng(0).normal(size=(1600, 2)), np.arange(6400) // 4)
    expect(tab.locator("#some")).to_contain_text("of the 6,400 samples")
    expect(tab.locator("#some")).to_contain_text("the 100 smallest prototypes")


def test_it_shows_in_a_notebook(visit):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 3)), columns=[*"ab", '"><i>'])
    with pytest.warns(ConvergenceWarning):
        fit = distr.DistR(8, levels=[2], embed_samples=True, max_iter=1, tol=0, random_state=0).fit(
            table
        )
    explored = distr.explore(fit, table, {"side": table.a > 0})
    frame = visit(content=explored._repr_html_().encode()).frame_locator("iframe")
    expect(frame.locator(".mark")).to_have_count(2)
    expect(frame.locator("#warnings")).to_contain_text("still falling")
    expect(frame.locator("#legend .name")).to_have_text(["False", "True"])
    with pytest.raises(ValueError, match="Give 60 rows"):
        distr.explore(fit, labels=[1, 2])


# What the page shows is true


def table_page(columns, positions=True, **known):
    """Forty samples on a line, in four prototypes."""
    labels, X = np.arange(40) // 10, pd.DataFrame(columns).astype(float)
    own = np.column_stack([np.arange(40.0), np.zeros(40)])
    level = Level(labels, own.reshape(4, 10, 2).mean(axis=1), np.full(4, 0.25), 10 * np.arange(4))
    samples = Contents(X.to_numpy(), features=list(X), **known)
    return page_of(Map([level], own if positions else None), samples, "title", {})


def find(tab, text):
    tab.fill("#search", text)
    tab.press("#search", "Enter")


def ends(tab):
    return tab.locator("#legend .ends span").all_inner_texts()


def lit(tab):
    found = tab.locator(".mark").evaluate_all("all => all.map(m => [m.node.k, m.style.opacity])")
    return sorted(k for k, opacity in found if float(opacity) > 0.36)


def ink(tab):
    """The distinct colours of the samples that are drawn."""
    read = "c => [...new Set(new Uint32Array(c.getContext('2d').getImageData(0, 0, c.width, c.height).data.buffer))]"  # noqa: E501
    return set(tab.locator("#dots").evaluate(read)) - {0}


def drag_box(tab, corner, opposite):
    tab.keyboard.down("Shift")
    tab.mouse.move(*corner)
    tab.mouse.down()
    tab.mouse.move(*opposite)
    tab.mouse.up()
    tab.keyboard.up("Shift")


def test_the_scale_has_the_range_of_what_is_drawn(visit):
    gene = np.where(np.arange(40) % 10 < np.arange(40) // 10 + 1, 4, 0)
    columns = {"gene": gene, "year": 2020 + np.arange(40) // 10, "time": 1.7e9 + np.arange(40)}
    tab = visit(content=table_page(columns))
    find(tab, "gene")
    assert ends(tab) == ["≤ 0.4", "≥ 1.6"]
    tab.select_option("#depth", "Samples")
    for name, values in columns.items():
        find(tab, name)
        assert list(map(float, ends(tab))) == [values.min(), values.max()]
    tab = visit(content=table_page(columns, positions=False))
    find(tab, "gene")
    assert ends(tab) == ["0.4", "1.6"]


@pytest.mark.parametrize("outlier", [1e4, -9999, 1e20])
def test_an_outlier_leaves_the_other_values_their_colours(visit, outlier):
    tab = visit(content=table_page({"size": [*range(39), outlier]}))
    find(tab, "size")
    tab.select_option("#depth", "Samples")
    assert ends(tab) == (["0", "≥ 38"] if outlier > 0 else ["≤ 0", "38"])
    assert len(ink(tab)) > 25  # of the 32 that a scale has
    said = tab.locator("#legend p").last.inner_text().rstrip(".").split()
    assert [float(said[-3]), float(said[-1])] == [min(0, outlier), max(38, outlier)]


def test_markers_have_the_digits_that_count(visit):
    step = np.repeat([3, -1, -1, -1], 10)
    tab = visit(content=table_page({"scaled": step - 6e-11, "year": 2021 + step}))
    mark(tab, 0).click()
    said = sorted(tab.locator("#markers .faint").all_inner_texts())
    assert said == ["2024 against 2020", "3 against -1"]
    tab = visit(content=table_page({"tiny": step * 2.1e-9}))
    mark(tab, 0).click()
    expect(tab.locator("#markers .faint")).to_have_text(["6.3e-9 against -2.1e-9"])


def test_what_is_lit_is_the_selection(visit):
    tab = visit(**CELLS)
    label = tab.locator("#legend button", has_text="N")
    label.click()
    assert (lit(tab), members(tab).all_inner_texts()) == ([2], ["cell6", "cell7"])
    mark(tab, 1).click()
    assert lit(tab) == [1]
    expect(label).to_have_attribute("aria-pressed", "false")
    tab.fill("#search", "cell1")
    assert lit(tab) == [1]
    tab.get_by_text("Select them").click()
    assert (lit(tab), members(tab).all_inner_texts()) == ([0], ["cell10", "cell1"])
    tab.press("#search", "Escape")
    assert lit(tab) == [0, 1, 2]
    expect(tab.locator("#chosen, #matches").filter(visible=True)).to_have_count(0)


def test_a_marker_keeps_the_selection(visit):
    tab = visit(content=table_page({"gene": np.arange(40)}, positions=False))
    mark(tab, 3).click()
    tab.locator("#markers button").click()
    expect(tab.locator(".scale h3")).to_have_text("gene")
    assert lit(tab) == [3]


def test_a_box_takes_the_samples_that_are_drawn_in_it_and_else_its_prototypes_whole(visit):
    tab = visit(content=nested())
    drag_box(tab, centre(tab, 0) - 9, centre(tab, 0) + 9)
    expect(members(tab)).to_have_count(6)
    tab = visit(content=table_page({"gene": np.arange(40)}))
    between, step = (centre(tab, 0) + centre(tab, 1)) / 2, (centre(tab, 1) - centre(tab, 0))[0] / 10
    drag_box(tab, between - step, between + step)
    expect(members(tab)).to_have_text(["9", "10"])
    mark(tab, 1).click()  # which opens it, at the level of its samples
    step = tab.evaluate("document.querySelector('#dots').clientHeight") / 4 / 4.5
    drag_box(tab, centre(tab, 1) - step, centre(tab, 1) + step)
    expect(members(tab)).to_have_text(["14", "15"])


def test_shift_click_picks_from_the_children_of_an_open_prototype(visit):
    tab = visit(content=nested())
    mark(tab, 0).click()
    child = tab.locator('[data-depth="1"][data-prototype="1"]')
    child.click(modifiers=["Shift"])
    expect(members(tab)).to_have_text(["cell4", "cell5"])
    child.click(modifiers=["Shift"])
    expect(tab.locator("#chosen")).to_be_hidden()


def test_search_finds_the_genes_that_were_not_fitted_and_never_takes_another(visit):
    counts = np.column_stack([np.arange(40), np.ones(40), np.ones(40), np.zeros(40)])
    genes = Contents(counts, features=["C2CD4D", "CD40", "CD4", "CD3"], counts=True)
    tab = visit(content=table_page({"PC1": np.arange(40)}, genes=genes))
    find(tab, "cd4")
    expect(tab.locator("#matches .name")).to_have_text(["CD4", "CD40", "C2CD4D"])
    for other in ("CD4D", "CD3"):
        find(tab, other)
        expect(tab.locator(".scale h3")).to_have_text("CD4")
    expect(tab.locator("#matches")).to_contain_text("CD3 is not in this page")


def test_search_finds_a_label_of_any_column(visit):
    tab = visit(**CELLS, colors={"donor": np.repeat(["Anne", "Zoé"], 4)})
    find(tab, "zoé")
    expect(tab.locator("#color")).to_have_value("donor")
    assert lit(tab) == [1, 2]


def test_a_sample_tells_its_name_label_and_value(visit):
    tab = visit(content=table_page({"gene": np.arange(40)}, labels=np.repeat([*"abcd"], 10)))
    place = centre(tab, 0) + 0.75 * (centre(tab, 1) - centre(tab, 0))
    find(tab, "gene")
    tab.select_option("#depth", "Samples")
    tab.mouse.move(*place)
    assert " ".join(tab.inner_text("#tip").split()) == "Sample 12 Prototype 1 gene: 12 b Labels"
    tab.touchscreen.tap(*place)
    expect(members(tab)).to_have_text(["12"])


def test_search_overlooks_accents_but_prefers_the_same_spelling(visit):
    tab = visit(names=["Mémoire", "memoire vive", "Straße", "Łódź", "cote", "côte", "a", "b"])
    for typed, found in {
        "memoire": ["Mémoire", "memoire vive"],
        "MÉMOIRE V": ["memoire vive"],
        "strasse": ["Straße"],
        "lodz": ["Łódź"],
        "côte": ["côte", "cote"],
    }.items():
        tab.fill("#search", typed)
        expect(tab.locator("#matches .name")).to_have_text(found)


def test_a_sample_that_is_found_or_clicked_among_the_members_is_marked(visit):
    tab = visit(content=table_page({"gene": np.arange(40)}))
    ring, lit_row = tab.locator("#pin circle").last, tab.locator('[aria-current="true"] .name')
    find(tab, "12")
    expect(lit_row).to_have_text(["12"])
    first = middle_of(ring) - centre(tab, 1)
    tab.locator("#chosen li", has_text="17").click()
    expect(lit_row).to_have_text(["17"])
    expect(tab.locator("#pin text")).to_have_text("17")
    assert first[0] < -20  # they lie as far to either side of their prototype
    assert middle_of(ring) - centre(tab, 1) == pytest.approx(-first, abs=2)
    tab.keyboard.press("Escape")
    expect(ring).to_have_count(0)
    tab = visit(**CELLS)
    find(tab, "cell4")
    assert middle_of(tab.locator("#pin circle").last) == pytest.approx(centre(tab, 1), abs=1)


def test_shift_adds_a_label_or_a_box(visit):
    tab = visit(**CELLS)
    B, N = (tab.locator("#legend button", has_text=name) for name in "BN")
    B.click()
    N.click(modifiers=["Shift"])
    expect(tab.locator("#chosen h2")).to_have_text("Labels: B + N")
    expect(members(tab)).to_have_text(["cell10", "cell4", "cell5", "cell6", "cell7"])
    expect(tab.locator('#legend [aria-pressed="true"]')).to_have_count(2)
    B.click(modifiers=["Shift"])
    for k, size in ((1, 4), (0, 8)):
        drag_box(tab, centre(tab, k) - 9, centre(tab, k) + 9)
        expect(members(tab)).to_have_count(size)
    B.click()
    expect(members(tab)).to_have_count(3)


def test_on_a_phone_nothing_covers_what_was_tapped_and_a_finger_fits_each_button(visit):
    tab = visit(content=nested())
    tab.set_viewport_size({"width": 390, "height": 760})
    expect(tab.locator("#dots")).to_have_attribute("width", "390")
    mark(tab, 1).tap()
    child = tab.locator('[data-depth="1"][data-prototype="2"]')
    child.tap()
    expect(tab.locator("#chosen h2")).to_have_text("Prototype 2 of 3")
    expect(tab.locator("#tip")).to_be_hidden()
    controls = tab.locator("button, select, input").filter(visible=True)
    sides = controls.evaluate_all("all => all.map(e => Math.min(e.offsetWidth, e.offsetHeight))")
    assert len(sides) > 10
    assert min(sides) >= 44
    child.hover()
    tip, (x, y) = tab.locator("#tip").bounding_box(), middle_of(child)
    assert not (0 < x - tip["x"] < tip["width"] and 0 < y - tip["y"] < tip["height"])


@pytest.mark.parametrize("width", [390, 1280])
def test_long_labels_and_the_scale_can_be_read(visit, width):
    labels = np.array([f"{'effector memory ' * 5}{'T' * 60} {i % 8}" for i in range(40)])
    tab = visit(content=table_page({"gene": np.arange(40)}, labels=labels))
    tab.set_viewport_size({"width": width, "height": 700})
    mark(tab, 3).click()
    tab.get_by_text("and 2 other labels").first.click()
    cut = "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).length"
    assert tab.locator("html, aside, .row, .row span").evaluate_all(cut) == 0
    tab.locator("#markers button").click()
    for end in (0, 1e5):
        tab.locator("aside").evaluate("(panel, end) => panel.scrollTo(0, end)", end)
        expect(tab.locator(".scale")).to_be_in_viewport(ratio=0.99)


def test_zooming_by_key_and_resizing_never_leave_a_blank_map(visit):
    tab = visit(content=nested())
    for keys in (["Tab", "ArrowUp"], ["0"]):
        for key in [*keys, *"+" * 8]:
            tab.keyboard.press(key)
            assert ink(tab)
    tab = visit(content=nested())
    mark(tab, 1).click()
    tab.set_viewport_size({"width": 390, "height": 700})
    expect(tab.locator("#dots")).to_have_attribute("width", "390")
    expect(tab.locator('[data-depth="1"][data-prototype="2"]')).to_be_in_viewport(ratio=0.99)


@pytest.mark.parametrize("with_positions", [False, True])
def test_zooming_by_key_ends_among_several_things_at_any_level(visit, with_positions):
    rng, labels = np.random.default_rng(0), np.arange(400) % 8
    turns = np.arange(8) * np.pi / 4
    ring = np.column_stack([np.cos(turns), np.sin(turns)])
    finest = Level(labels, ring, np.full(8, 1 / 8), np.arange(8))
    levels = stacked(finest, np.arange(8) // 4, np.array([0, 4]))
    own = ring[labels] + 0.05 * rng.normal(size=(400, 2)) if with_positions else None
    tab = visit(content=page_of(Map(levels, own), Contents(np.empty((400, 0))), "title", {}))
    painted = (
        "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.filter(Boolean).length"
    )
    for keys in ("+" * 20, ["ArrowLeft"] * 20 + ["+"]):
        for key in keys:
            tab.keyboard.press(key)
        if with_positions:
            assert tab.locator("#dots").evaluate(painted) > 5 * 25 * 3  # dots, pixels, channels
        else:
            assert middle_of(tab.locator("#map")).tolist() in [
                pytest.approx(centre(tab, k), abs=1) for k in range(8)
            ]
    tab.select_option("#depth", index=0)
    tab.locator("#depth").blur()
    tab.keyboard.press("+")
    expect(tab.locator("#some")).to_have_text("")
    assert any(
        np.allclose(centre(tab, k), middle_of(tab.locator("#map")), atol=1) for k in range(2)
    )


def test_a_focused_prototype_stays_in_view_and_in_focus_as_the_map_zooms(visit):
    tab = visit()
    for key in ["Tab", "ArrowRight", *"+" * 6]:
        tab.keyboard.press(key)
    expect(mark(tab, 1)).to_be_in_viewport()
    expect(mark(tab, 1)).to_be_focused()


def test_warnings_and_unmatched_prototypes_are_on_the_page(visit):
    level = Level(LABELS, CORNERS, np.bincount(LABELS) / 8, np.empty(0, int))
    samples = Contents(np.empty((8, 0)), **CELLS)
    tab = visit(
        content=page_of(Map([level], unmatched=[2]), samples, "title", {}, ["It is <odd>."])
    )
    expect(tab.locator("#warnings")).to_contain_text("Warning: It is <odd>.")
    expect(tab.locator(".unmatched")).to_have_attribute("data-prototype", "2")
    tab.get_by_text("Select their samples").click()
    expect(members(tab)).to_have_text(["cell6", "cell7"])


def luminance(color):
    rgb = np.array(to_rgb(color))
    linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722]


@pytest.mark.parametrize("classes", [40, 80])
def test_every_colour_has_contrast_in_dark_mode(visit, classes):
    each = np.arange(80)
    level = Level(each, np.column_stack(np.divmod(each, 9)), np.full(80, 1 / 80), each)
    samples = Contents(1.0 * each[:, None], features=["gene"], labels=each % classes)
    tab = visit(content=page_of(Map([level]), samples, "title", {}))
    label = tab.locator("#legend li").first.element_handle()
    tab.emulate_media(color_scheme="dark")
    expect(tab.locator("body")).to_have_css("background-color", "rgb(22, 24, 29)")
    label.wait_for_element_state("hidden")  # the legend is drawn anew
    for _ in ("labels", "gene"):
        colors = tab.locator(".mark").evaluate_all("all => all.map(m => m.getAttribute('color'))")
        assert (min(map(luminance, colors)) + 0.05) / (luminance("#16181d") + 0.05) >= 3
        find(tab, "gene")


def test_the_csv_has_the_columns_own_names_and_tells_excel_its_encoding(visit):
    known = {"labels": np.repeat(["é", "ü"], 4), "batches": np.repeat(["a", "b"], 4)}
    tab = visit(**known, titles={"--labels": "Espèce", "--batch": "sample"})
    mark(tab, 1).click()
    with tab.expect_download() as download:
        tab.get_by_text("Download CSV").click()
    lines = download.value.path().read_text("utf-8").splitlines()
    assert lines[:2] == ["\ufeffdistr_sample,prototype,Espèce,sample,z1,z2", "4,1,ü,b,0.4,-0.4"]


# Groups, texts and views


def named_page(y=None, **known):
    rng, groups = np.random.default_rng(0), np.arange(60) // 6
    points = rng.normal(size=(10, 2))[groups] + 0.1 * rng.normal(size=(60, 2))
    level = Level(np.arange(3000) % 60, points, np.full(60, 1 / 60), np.arange(60))
    names = [f"<b>GENE{g}, GENE{g}B, GENE{g}C" for g in range(10)]
    samples = Contents(np.empty((3000, 0)), labels=y, **known)
    return page_of(Map([level], groups=groups, names=names), samples, "title", {}), names


def name_boxes(tab):
    read = "all => all.map(e => e.getBoundingClientRect()).map(b => [b.left, b.top, b.right, b.bottom])"  # noqa: E501
    return np.array(tab.locator("#names text").evaluate_all(read))


def test_without_labels_the_map_has_the_colours_and_names_of_its_groups(visit):
    content, names = named_page(batches=np.arange(3000) % 2)
    tab = visit(content=content)
    expect(tab.locator("#names text")).to_have_text(names)
    colors = [mark(tab, k).get_attribute("color") for k in (0, 5, 6)]
    assert colors[0] == colors[1] != colors[2]
    tab.locator("#legend button", has_text="GENE3B").click()
    table = downloaded(tab)
    assert (len(table), {*table.group}, {*table.group_name}) == (300, {3}, {names[3]})
    for width in (1280, 390):
        tab.set_viewport_size({"width": width, "height": 720})
        expect(tab.locator("#dots")).to_have_attribute("width", str(390 if width == 390 else 912))
        low, high = np.hsplit(name_boxes(tab), 2)
        assert len(low) > 3
        assert ((low[:, None] < high) & (high[:, None] > low)).all(axis=2).sum() == len(low)


def test_a_class_of_one_sample_has_a_slice_that_can_be_seen(visit):
    tab = visit(content=named_page(np.array(["rare"] + ["common"] * 2999))[0])
    (wedge,) = tab.locator(".mark path").all()
    assert wedge.bounding_box()["width"] > 0.25 * mark(tab, 0).bounding_box()["width"]


def test_discs_have_the_size_that_the_fit_keeps_apart(visit):
    tab = visit()
    scale = (centre(tab, 1) - centre(tab, 0))[0] / 0.8
    radii = discs.radii(np.bincount(LABELS) / 8, CORNERS)
    widths = [mark(tab, k).bounding_box()["width"] for k in range(3)]
    assert widths == pytest.approx(2 * scale * radii, abs=2.5)


@pytest.mark.parametrize("kind", ["counts", "columns", "scaled"])
def test_the_pages_markers_are_pythons(visit, kind):
    rng, labels = np.random.default_rng(0), np.arange(200) % 4
    X = rng.poisson(rng.lognormal(0, 1.2, (4, 60))[labels]).astype(float)
    X = X if kind == "counts" else (X - X.mean(axis=0)) * rng.lognormal(size=60)
    names = [f"{'abc'[j % 3]}{j}" for j in range(60)]
    samples = Contents(X, features=names, counts=kind == "counts", single_cell=kind == "scaled")
    level = Level(labels, np.array([*CORNERS, [0, 0]]), np.full(4, 0.25), np.arange(4))
    tab = visit(content=page_of(Map([level]), samples, "title", {}))
    found = Markers.of(Traits.of(samples, labels, np.arange(4)))
    for k in (0, 3):
        mark(tab, k).click()
        own = (found.group == k) & (found.prototype < 0)
        merits = dict(zip(found.feature[own], abs(found.score[own]), strict=True))
        shown = [merits[name] for name in tab.locator("#markers .name").all_inner_texts()]
        assert shown == pytest.approx(list(merits.values())[:8], rel=0.01)  # the page's precision


def test_texts_can_be_read_searched_and_downloaded(visit):
    texts = [f"<i>{'Dull. ' * 60}Une mémoire d'éléphant", "Une mémoire", "=1+1", None]
    texts += ["cats purr", "cats nap", "dogs bark", "dogs nap"]
    tab = visit(texts=np.array(texts, object), titles={"--text": "review"})
    tab.fill("#search", "ELEPHANT")
    expect(tab.locator("#matches .quote")).to_contain_text("mémoire d'éléphant")
    tab.press("#search", "Enter")
    expect(tab.locator('[aria-current="true"] .quote')).to_have_text(texts[0])
    assert downloaded(tab).review.tolist()[:3] == [*texts[:2], "'=1+1"]
    mark(tab, 1).click()
    expect(tab.locator("#markers .name").first).to_have_text("cats")


def test_long_texts_are_cut_to_what_the_page_has_room_for(visit, monkeypatch):
    monkeypatch.setattr(distr.write.page, "_TEXT_BYTES", 2000)
    long = np.random.default_rng(0).bytes(5000).hex()
    tab = visit(texts=np.array([long, *["short and whole"] * 7], object))
    mark(tab, 0).click()
    cut, *others = downloaded(tab).Text
    assert (cut, {*others}) == (long[: len(cut)], {"short and whole"})
    assert 1000 < len(cut) < 3000
    expect(tab.locator("#chosen")).to_contain_text(f"the first {len(cut):,} letters")


def test_the_page_of_several_views_has_transferred_and_own_labels_apart(visit, tmp_path):
    rng, kinds = np.random.default_rng(0), np.repeat(["few", "many"], [20, 60])
    for name, own in (("a", kinds), ("b", np.r_[kinds[:-8], ["odd"] * 8])):
        table = pd.DataFrame(rng.normal(size=(80, 3)) + 9 * (kinds == "few")[:, None])
        table.add_prefix(name).assign(**{f"kind_{name}": own}).to_csv(tmp_path / f"{name}.csv")
    files, out = [str(tmp_path / f"{name}.csv") for name in "ab"], tmp_path / "out"
    flags = f"-n 6 --starts 2 --labels kind_a --labels kind_b -o {out}".split()
    assert main(["align", *files, *flags]) == 0
    tab = visit(content=(out / "report.html").read_bytes())
    expect(tab.locator("#facts")).to_contain_text("Agreement in b.csv90.0%")
    tab.select_option("#color", "Label transferred from a.csv")
    expect(tab.locator("#legend .row")).to_have_text(["few40", "many120"])
    tab.click("#select")
    table, written = downloaded(tab), pd.read_csv(out / "assignments.csv")
    assert table["Label transferred from a.csv"].tolist() == written.label.tolist()
    np.testing.assert_allclose(table.confidence, written.confidence, atol=1e-4)
    second = table[table.View == "b.csv"]
    assert second["kind_a of a.csv"].isna().all()
    assert second["kind_b of b.csv"].tolist() == own.tolist()
    assert second.Agreement.tolist() == ["agrees"] * 72 + ["differs"] * 8


@pytest.mark.parametrize("labelled", [True, False])
def test_new_samples_lie_on_the_reference_with_the_unknown_ones_in_black(visit, labelled):
    rng, kinds = np.random.default_rng(0), np.arange(90) % 3
    table = pd.DataFrame(rng.normal(size=(90, 3)) + 9 * np.eye(3)[kinds], columns=[*"xyz"])
    fit = distr.reduce(table, 9, labels=np.array([*"abc"])[kinds] if labelled else None)
    new = Contents(table[kinds < 2].to_numpy(), features=[*"xyz"])
    unknown = kinds[kinds < 2] == 1
    placed = fit.place(new).with_unknown(unknown, np.full(60, None))
    summary = {"input": described("new.csv", new), "scores": None, "warnings": []}
    made = arrivals.files(fit, placed, new, judged_traits(new, placed.labels, fit.groups_), summary)

    tab = visit(content=made["report.html"])
    expect(tab.locator(".mark")).to_have_count(9)
    expect(tab.locator(".mark.empty")).to_have_count(9 - len({*placed.labels}))
    assert 0xFF000000 in ink(tab)
    assert len(ink(tab)) == 2
    tab.locator(".mark.empty").last.click()
    expect(tab.locator("#chosen")).to_contain_text("0 new samples")
    tab.get_by_text("Select the 30 unknown samples").click()
    expect(tab.locator("#markers .name").first).to_have_text(re.compile("[xy]"))
    rows = downloaded(tab)
    assert rows["sample"].tolist() == np.flatnonzero(unknown).tolist()
    assert {*rows.iloc[:, 2]} == {"(unknown)"}
    np.testing.assert_allclose(rows.novelty, placed.novelty[unknown], atol=1e-4)
    tab.select_option("#color", "Novelty")
    assert ends(tab) == ["≤ 0.9", "1"]
