from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def labels(read):
    Path("t.csv").write_text("cell,x\nc1,1.5\nc2,2.5\nc3,3.5\n")

    def labels(text, flag="y.csv"):
        Path("y.csv").write_text(text)
        return read("t.csv", labels=flag).labels.tolist()

    return labels


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("T cell\nB cell\nB cell\n", "y.csv"),
        ("type\r\nT cell\r\nB cell\r\nB cell\r\n\r\n", "y.csv"),
        (",type\n0,T cell\n1,B cell\n2,B cell\n", "y.csv"),
        ("c3\tB cell\nc1\tT cell\nc9\tNK\nc2\tB cell\n", "y.csv"),
        ("type;n;cell\nB cell;1;c2\nT cell;2;c1\nB cell;3;c3\n", "y.csv:Type"),
        (",cell,type\n0,c2_8,B cell\n1,c3_8,B cell\n2,c1_8,T cell\n", "y.csv:type"),
        ('"x"\n"c3" "B cell"\n"c2" "B cell"\n"c1" "T cell"\n', "y.csv:x"),
        ("x,day,type\n.5,1/2/2024,T cell\n.7,2/2/2024,B cell\n.9,3/2/2024,B cell\n", "y.csv:type"),
        ("n\ttype\nc2\t1\tB cell\nc1\t2\tT cell\nc3\t3\tB cell\n", "y.csv:type"),
    ],
)
def test_labels_from_a_file(labels, text, flag):
    assert labels(text, flag) == ["T cell", "B cell", "B cell"]


def test_a_sample_that_the_file_leaves_out(labels):
    assert labels("c3,B\nc1,T\n") == ["T", None, "B"]


@pytest.mark.parametrize(
    ("text", "flag", "message"),
    [
        ("T\nB\n", "y.csv", "Save 3 labels"),
        ("T\nB\nT\nB\n", "y.csv", "Save 3 labels"),
        ("d3,T\nd2,B\nd1,B\n", "y.csv", 'such as "d1", but the input has "c3"'),
        (",well,type\n0,d3,T\n1,d2,B\n2,d1,B\n", "y.csv:type", 'such as "d1"'),
        ("type,n,id\nT,1.5,30\nB,2.5,20\nB,2.5,10\n", "y.csv:type", 'such as "10"'),
        (",type\n2,T\n0,B\n1,B\n", "y.csv", 'such as "1"'),
        ("cell,type\nc1_1,T\nc1_2,B\nc2_1,B\n", "y.csv", 'such as "c2_1"'),
        ("c3,T\nc1,B\nc1,T\n", "y.csv", "more than once"),
        ("cell,n,type\nc1,1,T\n", "y.csv", "y.csv:type"),
        ("cell,n,type\nc1,1,T\n", "y.csv:kind", 'no column "kind"'),
    ],
)
def test_labels_that_do_not_fit(labels, text, flag, message):
    with pytest.raises(ValueError, match=message):
        labels(text, flag)


@pytest.mark.parametrize(
    ("saved", "expected"),
    [([4, 10], [4, 10]), ([[b"a"], [b"b"]], ["a", "b"]), ([1.0, np.nan], ["1", None])],
)
def test_labels_from_an_array(read, saved, expected):
    np.save("x.npy", np.eye(2))
    np.save("y.npy", saved)
    assert read("x.npy", labels="y.npy").labels.tolist() == expected
    with pytest.raises(ValueError, match=r'no file "z\.npy"'):
        read("x.npy", labels="z.npy")


@pytest.mark.parametrize("gap", ["", " ", "nan", "<NA>", "#N/A", "N/A"])
def test_a_gap_is_no_class_but_is_a_batch(read, gap):
    Path("t.csv").write_text(f"x,kind\n1.5,NA\n2.5,{gap}\n3.5,EU\n")
    samples = read("t.csv", labels="kind", batch="kind")
    assert samples.labels.tolist() == ["NA", None, "EU"]
    assert samples.batches.tolist() == ["NA", "(missing)", "EU"]
    assert '"NA" counts as a class' in str(samples.notes)


def test_a_blank_line_is_a_gap_if_the_count_needs_it(labels):
    assert labels("T\n\nB\n") == ["T", None, "B"]
    assert labels("kind\nT\n\nB\n", "y.csv:kind") == ["T", None, "B"]
