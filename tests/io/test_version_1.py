"""A fit saved in version 1 of the format, which every later release must read. Never remake it.

It is of 60 cells with Poisson counts of 10 genes in 3 types, reduced with
`--counts --labels type -n 9 --pca 4`. `assignments.csv` is where that release placed 12 more.
"""

from pathlib import Path

import pandas as pd

from distr.cli import main

HOME = Path(__file__).with_name("version-1")


def test_it_places_new_cells_where_it_did(tmp_path):
    assert main(["assign", str(HOME), str(HOME / "new.csv"), "-o", str(tmp_path)]) == 0
    placed, expected = (pd.read_csv(folder / "assignments.csv") for folder in (tmp_path, HOME))
    pd.testing.assert_frame_equal(placed[list(expected)], expected)
    assert list(placed["label"]) == list(pd.read_csv(HOME / "new.csv")["type"])
