"""What counting tools write beside the counts is set aside, or named."""

import os
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from distr.prepare import doubts
from distr.read import chunks
from distr.read.chunks import Chunks
from distr.read.contents import Contents, Layout

RNG = np.random.default_rng(0)
COUNTS = RNG.poisson(RNG.gamma(1, 3, 30), (40, 30))
CELLS, GENES = [f"c{i}" for i in range(40)], [f"G{j}" for j in range(30)]
FRAME = pd.DataFrame(COUNTS, CELLS, GENES)
CODES = RNG.choice(880_000, 40, replace=False)


@pytest.mark.parametrize("name", ["Cell_Index", "cell.idx", "CellIndex", "Cell", "cell_number"])
def test_a_code_for_each_cell_names_it(read, name):
    FRAME.set_axis(pd.Index(CODES, name=name)).to_csv("t.csv")
    samples = read("t.csv", counts=True)
    assert (samples.names, samples.features) == (list(map(str, CODES)), GENES)


def test_an_index_or_a_number_that_measures_is_a_feature(read):
    Path("t.csv").write_text("uv_index,cell_number,length\n3,70,1\n9,12,2\n1,55,7\n5,31,3\n")
    assert read("t.csv").features == ["uv_index", "cell_number", "length"]


@pytest.mark.parametrize("name", ["Length", "EffectiveLength", "start", "Entrez_Gene_Id", "Chr"])
def test_a_fact_about_genes_is_no_cell(read, name):
    table = FRAME.T.rename_axis("gene")
    table.insert(0, name, CODES[:30])
    table.to_csv("t.tsv", sep="\t")
    samples = read("t.tsv", transpose=True, counts=True)
    np.testing.assert_array_equal(samples.X, COUNTS)
    assert f"--keep {name}" in str(samples.notes)
    assert read("t.tsv", transpose=True, keep=[name]).names == [name, *CELLS]


def test_the_genes_names_may_stand_in_any_column(read):
    FRAME.assign(__no_feature=9).T.rename_axis("Geneid").reset_index().iloc[:, ::-1].to_csv(
        "t.csv", index=False
    )
    assert read("t.csv", transpose=True).features == GENES


def test_feature_counts_with_more_exons_than_samples(read):
    rows = [
        f"G{j}\t{';'.join(['1'] * n)}\t{starts}\t{starts}\t{';'.join('+' * n)}\t900\t{j}\t7"
        for j, n in enumerate(RNG.integers(1, 30, 30))
        if (starts := ";".join(map(str, CODES[:n])))
    ]
    head = "# Program:featureCounts\nGeneid\tChr\tStart\tEnd\tStrand\tLength\ta.bam\tb.bam\n"
    Path("t.txt").write_text(head + "\n".join(rows))
    samples = read("t.txt", transpose=True)
    assert (samples.names, samples.X.tolist()) == (["a.bam", "b.bam"], [[*range(30)], [7] * 30])


@pytest.mark.parametrize(
    "extra",
    [
        ["__no_feature", "__ambiguous", "__too_low_aQual", "__alignment_not_unique"],
        ["no_feature", "ambiguous", "not_aligned"],
        ["N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"],
        ["nCount_RNA", "total_counts", "n_genes", "percent.mt"],
    ],
)
def test_summaries_are_no_genes_in_any_format(read, extra):
    table = FRAME.assign(**dict.fromkeys(extra, 5000))
    table.to_csv("t.csv"), table.T.to_csv("turned.csv"), anndata.AnnData(table).write_h5ad("t.h5ad")
    for name in ("t.csv", "turned.csv", "t.h5ad"):
        flags = {"counts": True, "transpose": name == "turned.csv"}
        samples = read(name, **flags)
        np.testing.assert_array_equal(samples.X, COUNTS)
        assert all(one in str(samples.notes) for one in extra)
        assert read(name, keep=extra[:1], ignore=["G0"], **flags).features == [*GENES[1:], extra[0]]
    older = Layout(table.shape[1], [*table.columns], counts=True)
    assert read("t.csv", like=older).features == older.features


def test_summaries_among_the_samples_call_for_transposing(read):
    FRAME.assign(__no_feature=1).T.to_csv("t.csv")
    with pytest.raises(ValueError, match="add --transpose"):
        read("t.csv")
    assert "--transpose" in next(doubts.about(read("t.csv", transpose=False)))


def test_a_wide_table_with_summaries_in_its_rows_is_turned_whatever_its_genes_are_called(read):
    pd.DataFrame(np.tile(COUNTS, (2, 1)), columns=GENES).assign(__no_feature=1).T.to_csv("t.csv")
    samples = read("t.csv")
    assert samples.features == GENES
    np.testing.assert_array_equal(samples.X, np.tile(COUNTS, (2, 1)))


def held(X, way):
    if way == "chunks":
        return Chunks.of(X.__getitem__, X.shape, X.size)
    return sparse.csr_array(X) if way == "sparse" else X


@pytest.fixture(params=["dense", "sparse", "chunks"])
def doubted(request, monkeypatch):
    monkeypatch.setattr(chunks, "ENTRIES", 200)

    def doubted(frame, counts=False):
        X = held(frame.to_numpy(float), request.param)
        samples = Contents(X, [*frame.index], features=[*frame.columns], counts=counts)
        return [doubt.partition(" a total")[0] for doubt in doubts.about(samples)]

    return doubted


def test_totals_far_out_of_line_are_named(doubted):
    assert doubted(FRAME, counts=True) == doubted(FRAME) == []
    assert doubted(FRAME.assign(code=CODES + 10**6), counts=True) == ['The feature "code" has']
    turned = FRAME.T.assign(bp=CODES[:30] // 100, to=CODES[:30]).T
    assert doubted(turned, counts=True) == ['The samples "to", "bp" have']


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("mixology/sc_celseq2_5cl_p3.count.csv.gz", {"transpose": True, "counts": True}),
        ("10x-small/filtered_feature_bc_matrix", {}),
        ("scgem/GeneExpression.txt", {}),
        ("snareseq/SNAREseq_atac_feat.npy", {"counts": True}),
    ],
)
def test_real_data_raises_no_doubt(read, name, flags):
    path = Path(os.environ.get("DISTR_DATA", ""), name)
    if not path.exists():
        pytest.skip(f"DISTR_DATA does not hold {name}")
    samples = read(path, **flags)
    assert not list(doubts.about(samples))
    assert "Set aside" not in str(samples.notes)
