"""The parts of the site in a browser."""

import re

import pytest

from benchmarks.quality.contest import CONTEST
from verification import claims, ledger, page
from verification.runner import Outcome, Status
from website import parts

expect = pytest.importorskip("playwright.sync_api").expect

WIDE = f"# A\n\n| {'a' * 90} | b |\n|---|---|\n| `{'c' * 90}` | d |\n\n$$\n{'x + ' * 60}x\n$$"


@pytest.fixture(scope="module")
def site(build):
    """A page of the manual, the leaderboard, and the ledger with the text of every claim."""
    site, _ = build({"index": WIDE}, tags=["whole"])
    entries = [
        ledger.entry(
            claim, "All", [Outcome(each.role, Status.SKIPPED, 0, 0) for each in claim.checks]
        )
        for claim in claims.by_id().values()
    ]
    run = ledger.settings("quick", 1, 0)
    text = page.render(run, entries)
    assert re.findall(r'href="[^#]', text) == []  # alone, it has no link that could be dead
    ledger.write(site / parts.BESIDE["the-ledger"], text)
    ledger.save((site / parts.BESIDE["the-ledger"]).with_suffix(".json"), run, entries)
    parts.write_leaderboard(site)
    parts.connect(site)
    return site


@pytest.mark.parametrize(
    ("system", "chosen", "paper"),
    [("light", "auto", 255), ("dark", "auto", 19), ("light", "dark", 19), ("dark", "light", 255)],
)
def test_the_parts_link_each_other_in_one_colour_and_fit(browser, site, system, chosen, paper):
    tab = browser.new_page(
        viewport={"width": 390, "height": 800}, color_scheme=system, offline=True
    )
    tab.add_init_script(f"localStorage.setItem('theme', '{chosen}')")
    tab.goto((site / parts.MANUAL).as_uri())
    for part in ("Ledger", "Leaderboard", "Manual"):
        tab.click(f".site-bar >> text={part}")
        tab.wait_for_selector(f".site-bar [aria-current] >> text={part}")
        tab.wait_for_load_state()
        assert tab.evaluate("getComputedStyle(document.body).backgroundColor")[4:].startswith(
            f"{paper},"
        )
        assert tab.evaluate("document.documentElement.scrollWidth") == 390
    tab.close()


def test_the_leaderboard_ranks_every_method_and_shows_one_set_at_a_time(browser, site):
    tab = browser.new_page(viewport={"width": 390, "height": 800}, offline=True)
    tab.goto((site / parts.BESIDE["the-leaderboard"]).as_uri())
    ranked = tab.locator("table").first.locator("tbody tr:not(.control) th").all_inner_texts()
    assert set(ranked) == {CONTEST.titles[m] for m in CONTEST.methods if m not in CONTEST.controls}
    for name in ("ecoli", "PBMC"):
        tab.click(f"summary >> text={name}")
    expect(tab.locator("details[open]")).to_have_count(1)
    expect(tab.locator("details[open] figure").first).to_be_visible()
    assert tab.evaluate("document.documentElement.scrollWidth") == 390
    tab.close()


@pytest.mark.parametrize("width", [390, 1300])
def test_a_search_for_a_theorem_leads_to_its_claim_with_the_index_in_view(browser, site, width):
    tab = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    tab.goto((site / "search.html").as_uri() + "?q=Theorem+4.1")
    tab.click("ul.search li a")
    tab.wait_for_url("**/verification/ledger.html#hard-clustering")
    expect(tab.locator("#hard-clustering h3")).to_be_in_viewport()
    expect(tab.locator(".index .section").first).to_be_in_viewport()
    tab.close()
