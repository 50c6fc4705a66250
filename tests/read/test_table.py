import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distr.read import files
from distr.read.options import Options
from distr.read.table import layout
from distr.read.table.layout import HEAD

X = [[1.5, 2000.25], [-3.0, 4.0], [5.5, 6.0], [0.5, 8.0]]
BODY = "1.5,2000.25\n-3,4\n5.5,6\n0.5,8\n"
PLAIN = "a,b\n" + BODY


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("table") / "t.csv"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return files.read(path, Options(**options))

    return read


def with_first(*cells):
    return "".join(f"{c},{line}\n" for c, line in zip(cells, PLAIN.splitlines(), strict=True))


FORMS = {
    "plain": PLAIN,
    "no header": BODY,
    "no header, byte-order mark": BODY.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-le"),
    "windows-1252": ("é,b\n" + BODY).encode("cp1252"),
    "carriage returns": PLAIN.replace("\n", "\r"),
    "blank rows": PLAIN.replace("\n", "\r\n,\r\n\r\n"),
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": "# a b\n" + BODY.replace(",", "   "),
    "semicolons": PLAIN.replace(",", ";"),
    "decimal comma": PLAIN.replace(",", ";").replace(".", ","),
    "decimal comma, no header": BODY.replace(",", ";").replace(".", ","),
    "thousands": PLAIN.replace("2000.25", '"2,000.25"'),
    "typographic minus": PLAIN.replace("-", "\N{MINUS SIGN}"),
    "title": "Cells of May\n\n" + PLAIN,
    "padded title": "Cells of May,\n" + PLAIN,
    "title with a comma": "Cells, May\n" + PLAIN,
    "many comments": "##made by a tool\n" * 60 + PLAIN.replace(",", ";"),
    "footer": PLAIN + "\nSource: our lab\n",
    "two levels of index": with_first(",", "1,1", "1,2", "2,1", "2,2"),
    "true or false": with_first("ok", True, False, True, True),
    "no header, rare remark": BODY.replace("\n", ",\n").replace(",\n", ",odd\n", 1),
    "two remarks, padded": PLAIN + "Source: our lab,\nAll sizes in cm,\n",
    "end of file of DOS": PLAIN + "\x1a",
    "dashes for units": "a,b\n-,-\n" + BODY,
    "totals": with_first("", *"wxyz") + "Total,4.5,2018.25\n",
    "pandas' default names": "0,1\n" + BODY,
    "pandas' index": with_first("", 7, 3, 90, 1),
    "pandas' index and default names": with_first("", 0, 1, 2, 3).replace("a,b", "0,1"),
    "unnamed last column": "a,b,\n1.5,2000.25,0\n-3,4,1\n5.5,6,2\n0.5,8,3\n",
    "R's row names": with_first("", 1, 2, 3, 4)[1:],
    "named identifier": with_first("cell_id", 17, 4, 99, 23),
    "identifier with a point": with_first("Cell_Index", 17.0, 4.0, 99.0, 23.0),
    "row count": with_first("n", 1, 2, 3, 4),
    "numeric classes": with_first("label", 0, 1, 1, 0),
    "text": with_first("note", "x", "y;z", "x", ""),
}


@pytest.mark.parametrize("form", FORMS)
def test_one_table_in_many_forms(read, form):
    np.testing.assert_array_equal(read(FORMS[form]).X, X)


@given(
    shape=st.tuples(st.integers(2, 30), st.integers(2, 6)),
    dialect=st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ",")]),
    header=st.booleans(),
    index=st.booleans(),
)
def test_reads_back_what_pandas_writes(read, shape, dialect, header, index):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=shape))
    text = frame.to_csv(sep=dialect[0], decimal=dialect[1], header=header, index=index and header)
    np.testing.assert_array_equal(read(text).X, frame)


def test_says_what_it_did_with_each_column(read):
    samples = read("cell,x,Kind,site,y\nc1,1.5,T,a,2\nc2,2.5,t,a,9\n", labels="kind", ignore=["y"])
    assert samples.X.tolist() == [[1.5], [2.5]]
    assert (samples.names, samples.labels.tolist()) == (["c1", "c2"], ["T", "t"])
    assert samples.notes == (
        'Samples are named by column "cell".',
        'Set aside column "site": text; --text site shows it, and names the groups by it.',
        'Set aside column "y": ignored.',
        'The labels "T" and "t" count as two classes.',
    )


def test_labels_that_look_the_same_are_the_same(read):
    text = "1.5,é a\n2.5,e\N{COMBINING ACUTE ACCENT}\N{NO-BREAK SPACE}a\n3.5,NA\n"
    assert read(text, labels="2").labels.tolist() == ["é a", "é a", "NA"]


def test_a_distance_matrix_may_count_along_its_edges(read):
    D = abs(np.arange(6) - np.arange(6)[:, None])
    text = pd.DataFrame(D).to_csv(header=False, index=False)
    np.testing.assert_array_equal(read(text, precomputed="distance").X, D)


CODES = "patient,x\n" + "".join(f"{1000 + 7 * i},{i}.5\n" for i in range(20))


@pytest.mark.parametrize(
    ("text", "flag", "options", "first"),
    [
        ("2019,2020\n" + BODY.replace("-3", "3.5"), "--header", {"header": True}, X[0]),
        ("0,1\n4,2\n3,9\n", "--no-header", {"header": False}, [0, 1]),
        ("a;b\n1,250;2\n3,500;4\n", "--decimal", {"decimal": ","}, [1.25, 2]),
        ("a;b\n1.250;2\n3.500;4\n", "--decimal", {"decimal": ","}, [1250, 2]),
        ("a\n1,5\n2,5\n", "--decimal", {"decimal": ","}, [1.5]),
        (CODES, "--id patient", {"id": "patient"}, [0.5]),
        (CODES.replace(".5", "").replace(",19", ",0"), "--id patient", {"id": "patient"}, [0]),
        (CODES, "--keep patient", {"keep": ["patient"]}, [1000, 0.5]),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(read, text, flag, options, first):
    with pytest.raises(ValueError, match=flag):
        read(text)
    assert read(text, **options).X[0].tolist() == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("a,b\n", "no rows of samples"),
        (b"\x7fELF\x02\x01\x00", "not a text file"),
        ("é,b\n".encode() + b"1,2\n\xe9,3\n", "cannot be decoded.*--encoding"),
        (PLAIN + "1,low\n", 'line 6, column "b": "low" is not a finite number.*--ignore b'),
        (PLAIN + "1,1e999\n", 'line 6, column "b"'),
        (PLAIN + "1,-Inf\n", 'line 6, column "b": "-inf" is not a finite'),
        (PLAIN + "1,1_0\n", 'line 6, column "b"'),
        (PLAIN + "1\n", "line 6 has 1 of the table's 2 cells"),
        ("1.5\n" + BODY, "line 1 has 1 of"),
        ("a\n" + BODY, "line 1 names 1 of 2 columns"),
        (PLAIN + "1,2,3\n", "line 6 has 3 cells"),
        (PLAIN + '1,"2\n3,4\n', "line 6 cannot be split"),
        ("a,b\n1.5,2%\n2.5,3\n", 'line 3, column "b": it is not in "%"'),
        ("a,b\n1.5,$2\n2.5,3\n3.5,4 €\n", 'line 4, column "b": it is not in "[$]"'),
        (PLAIN + "1,12€50\n", '"12€50" is not a finite number'),
        ("id,a,b\nx,low,\ny,1,2\nz,3,4\n", 'line 2, column "a": "low"'),
        ("a;b\n" + "1;2\n" * HEAD + "1,250;2\n", "1250 or 1.25.*--decimal"),
        ("a;b\n" + "1;2.5\n" * HEAD + "1;2,5\n", f"line {HEAD + 2}.*--decimal"),
    ],
)
def test_refusals_name_the_place_and_cause(read, text, message):
    with pytest.raises(ValueError, match=rf"t\.csv: .*{message}"):
        read(text)


def test_cells_between_semicolons_are_no_list(read):
    samples = read("size, in cm;b;c;d;e;f\n" + "1,5;2;3;4;5;6\n2,5;7;3;4;5;9\n" * 3)
    assert samples.X[0].tolist() == [1.5, 2, 3, 4, 5, 6]


def test_true_and_false_are_features_where_nothing_else_is(read):
    assert read("a,b\nTrue,False\nFALSE,TRUE\n").X.tolist() == [[1, 0], [0, 1]]


def test_a_series_matrix_of_geo(read):
    samples = read(
        '!Series_title\t"Mice"\n!Sample_title\t"a"\t"b"\n!series_matrix_table_begin\n'
        '"ID_REF"\t"GSM1"\t"GSM2"\n7892\t1.5\t2\n7801\t3\t4\n!series_matrix_table_end\n',
        transpose=True,
    )
    assert samples.X.tolist() == [[1.5, 3], [2, 4]]
    assert (samples.names, samples.features) == (["GSM1", "GSM2"], ["7892", "7801"])


def test_unknown_column_lists_the_known(read):
    with pytest.raises(ValueError, match=r'no column "c".*"a", "b"'):
        read(PLAIN, labels="c")


def test_rows_longer_than_csv_allows_a_cell(read):
    wide = np.random.default_rng(0).normal(size=(3, 8000))
    np.testing.assert_array_equal(read(pd.DataFrame(wide).to_csv()).X, wide)


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        ("a.b;1,5", "a.b", 1.5),
        ("a;1.250", "a", 1250),
        ('"a;""b""";"1,5";;', 'a;"b"', 1.5),
        (' "a"; 1,5', "a", 1.5),
        ('"a\n\nb";1,5', "a\n\nb", 1.5),
        ("Total;1,5", "Total", 1.5),
    ],
)
@pytest.mark.parametrize("block", [6, 10**6])
def test_late_rows_follow_the_rules_of_early_ones(read, monkeypatch, block, line, name, value):
    monkeypatch.setattr(layout, "_BLOCK", block)
    for start in range(HEAD, HEAD + 5):
        rows = [f"c{i};0,5" for i in range(HEAD + 12)]
        rows[start] = line
        samples = read("\n".join(["id;x", *rows, "Total;9", ";", ""]))
        assert samples.X.shape == (len(rows), 1)
        assert (samples.names[start], samples.X[start, 0]) == (name, value)
