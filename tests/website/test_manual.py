import pytest

from website import tables


def table(rows):
    return "| a | b |\n|---|---|\n" + "| 1 | 2 |\n" * rows


def test_a_marker_is_filled_on_any_page_and_a_long_table_is_folded(build):
    pages = {
        "a": "# A\n\nBefore.\n<!-- long -->\nAfter `<!-- long -->`.",
        "b": "# B\n<!-- short -->",
    }
    site, warnings = build(pages, {"short": table(2), "long": table(50).strip()})
    a, b = ((site / f"{page}.html").read_text("utf-8") for page in pages)
    assert warnings == ""
    assert a.partition("<details>")[2].partition("</details>")[0].count("<td>") == 100
    assert "<p>After <code" in a
    assert b.count("<td>") == 4
    assert "<details>" not in b


def test_each_fault_of_a_marker_or_a_formula_is_a_warning(build):
    text = (
        "# A\n\n<!-- typo -->\n\n<!-- twice -->\n\n<!-- twice -->\n\n$\\nosuch x$\n\n$$\nx^{2\n$$"
    )
    _, warnings = build({"a": text}, {"twice": "x", "lost": "y"})
    for fault in ("asks for typo", "twice stands in", "shows the table lost", "\\nosuch", "x^{2"):
        assert fault in warnings


def test_formulas_need_no_script(build):
    site, warnings = build({"a": "# A\n\nTake $x^2$, for `$HOME`.\n\n$$\n\\frac{a}{b}\n$$"})
    page = (site / "a.html").read_text("utf-8")
    assert warnings == ""
    assert "<math><msup><mi>x</mi><mn>2</mn></msup></math>" in page
    assert '<math display="block"><mfrac>' in page
    assert 'src="http' not in page


@pytest.mark.parametrize("whole", [False, True])
def test_only_the_whole_site_links_to_the_other_parts(build, whole):
    pages = {"a": "# A\n\n[it](contributor.md#the-ledger)", "contributor": "# B\n## The ledger"}
    site, _ = build(pages, tags=["whole"] * whole)
    page = (site / "a.html").read_text("utf-8")
    assert page.count('href="verification/ledger.html"') == 2 * whole
    assert ('href="contributor.html#the-ledger"' in page) != whole


def test_the_help_has_each_command():
    assert {"### distr reduce", "### distr demo"} <= set(tables._help().splitlines())
    assert "--prototypes" in tables._help()
