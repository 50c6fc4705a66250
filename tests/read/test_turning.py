"""Cells in columns are turned round or refused, and never mapped as features."""

import anndata
import numpy as np
import pandas as pd
import pytest

from distr.read.contents import Layout

RNG = np.random.default_rng(0)
COUNTS = RNG.poisson(2, (12, 60))
BARCODES = ["".join(RNG.choice([*"ACGT"], 16)) + "-1" for _ in range(60)]
WELLS = [f"plate1_w{i}" for i in range(60)]
ENSEMBL = [f"ENSMUSG{j:011d}.3" for j in range(12)]
WORMS = [f"WBGene{j:08d}" for j in range(12)]
SYMBOLS = ["Actb", "Rpl13", "Rps6", "mt-Co1", "Cd3e", "Slc2a1", "Il7r", *"ABCDE"]
OTHERS = [f"g{j}" for j in range(12)]


def genes_by_cells(genes, cells):
    return pd.DataFrame(COUNTS[:, : len(cells)], genes, cells).reset_index(names="Gene")


@pytest.mark.parametrize(
    ("genes", "cells"),
    [(ENSEMBL, BARCODES[:9]), (SYMBOLS, BARCODES[:9]), (ENSEMBL, WELLS), (WORMS, WELLS)],
)
def test_cells_under_genes_are_turned_round(table, genes, cells):
    samples = table(genes_by_cells(genes, cells))
    np.testing.assert_array_equal(samples.X, COUNTS.T[: len(cells)])
    assert (samples.names, samples.features, samples.single_cell) == (cells, genes, True)


@pytest.mark.parametrize(("genes", "cells"), [(ENSEMBL, WELLS[:6]), (OTHERS, BARCODES[:6])])
def test_with_less_to_go_by_the_user_is_asked(table, genes, cells):
    frame = genes_by_cells(genes, cells)
    with pytest.raises(ValueError, match=r"add --transpose\..*--no-transpose"):
        table(frame)
    assert table(frame, transpose=True).names == cells
    assert table(frame, transpose=False).names == genes
    assert table(frame, like=Layout(12, genes)).names == cells
    assert table(frame, like=Layout(6, cells)).names == genes
    assert table(frame.assign(pathway="a"), labels="pathway").names == genes


def test_symbols_beside_identifiers_are_a_second_naming(table):
    frame = genes_by_cells(ENSEMBL, WELLS)
    frame.insert(1, "gene_name", SYMBOLS)
    assert table(frame).namings == [ENSEMBL, SYMBOLS]


def test_samples_named_like_one_family_of_genes_stay_rows(table):
    patients = [f"CD{i}" for i in range(12)]
    assert table(genes_by_cells(patients, WELLS)).names == patients


def test_an_anndata_the_wrong_way_round_is_refused(read):
    anndata.AnnData(pd.DataFrame(COUNTS, ENSEMBL, BARCODES)).write_h5ad("x.h5ad")
    with pytest.raises(ValueError, match=r"adata\.T"):
        read("x.h5ad")
    assert read("x.h5ad", transpose=False).names == ENSEMBL
