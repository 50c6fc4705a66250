import csv
import io

import numpy as np

from distr.read.contents import Contents
from distr.write import tables


def test_names_come_back_from_a_csv_reader_and_none_is_a_formula():
    plain = ["a,b", 'say "b"', "two\nlines", "a\r=1", "a;=1", "-1.5", "<script>", "$x$", "细胞"]
    formulas = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", " =1"]
    names = plain + formulas
    labels, samples = np.arange(len(names)), Contents(np.eye(len(names)), names)
    table = tables.csv(tables.by_sample(labels, samples, {"prototype": labels}))
    _, *rows = csv.reader(io.StringIO(table.decode(), newline=""))
    assert [name for name, _ in rows] == plain + [f"'{name}" for name in formulas]
