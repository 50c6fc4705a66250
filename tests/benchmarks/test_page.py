import pytest

from benchmarks.page import fill


def test_a_report_replaces_its_own_section_and_nothing_else(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("A <!-- a -->old<!-- end --> B <!-- b -->kept<!-- end -->")
    fill(page, "a", "new")
    expected = "A <!-- a -->\n\nnew\n<!-- end --> B <!-- b -->kept<!-- end -->"
    assert page.read_text() == expected
    with pytest.raises(ValueError, match="no place"):
        fill(page, "c", "lost")
    assert page.read_text() == expected
