from website import links


def test_only_the_links_that_lead_nowhere_are_named(tmp_path):
    sound = [
        "#top-é",
        "#top-%C3%A9",
        "#",
        "asv/index.html#a?b='c'",
        "a%20b.png?v=1",
        "https://a.b/c",
    ]
    lost = ["#bottom", "gone.html", "asv", "../outside.html", "other.html#top-é"]
    files = {
        "site/index.html": '<p id="top-é">' + "".join(f'<a href="{to}">' for to in sound + lost),
        "site/other.html": '<a href="index.html#top-é"><img src="gone.png">',
        "site/asv/index.html": '<a href="../index.html">',
        "site/a b.png": "",
        "outside.html": "",
    }
    (tmp_path / "site/asv").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")
    expected = {"other.html: gone.png", *(f"index.html: {to}" for to in lost)}
    assert set(links.broken(tmp_path / "site")) == expected
