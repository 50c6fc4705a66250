"""MuData: an AnnData for each modality, under one that has no matrix but those that join them."""

import re
from dataclasses import replace
from functools import partial

from distr.read import names
from distr.read.annotated import read_anndata
from distr.read.contents import Contents
from distr.read.elements import Elements, Frame, index
from distr.read.options import Options


def read_annotated(cells: Elements, options: Options) -> Contents:
    """An AnnData, or the part of a MuData that ``--use`` names, as in ``rna`` or ``rna/X_pca``."""
    modalities, joint = [*cells.modalities], [*cells.parts]
    if not modalities:
        return read_anndata(cells, options)
    name, *rest = re.split("[/:]", (options.use or "").removeprefix("mod/"), maxsplit=1)
    if found := names.matches(modalities, name):
        return _modality(cells, modalities[found[0]], replace(options, use=next(iter(rest), None)))
    if options.use:
        short = [part.partition("/")[2] for part in joint]
        is_joint = bool(names.matches([*joint, *short], options.use))
    else:
        recorded = f"obsm/{cells.neighbors.get('use_rep') or 'X_pca'}"
        is_joint = (options.like.part if options.like else recorded) in joint
    if is_joint:
        return read_anndata(cells, options)
    if len(modalities) == 1:
        return _modality(cells, modalities[0], options)
    raise ValueError(
        f"this is MuData. With --use, name one of {names.listed([*modalities, *joint])}, or a "
        f'matrix within a modality, as in "{modalities[0]}/X".'
    )


def _modality(whole: Elements, name: str, options: Options) -> Contents:
    """A column that its own ``obs`` lacks comes from the whole file's, by the cells' names."""
    own = whole.modalities[name]

    def shared(column: str) -> list[str]:
        by_name = dict(zip(index(whole.obs), whole.obs[column](), strict=True))
        return [by_name.get(cell, "") for cell in index(own.obs)]

    lacking = [column for column in whole.obs if not names.matches([*own.obs], column)]
    obs: Frame = {**own.obs, **{column: partial(shared, column) for column in lacking}}
    samples = read_anndata(replace(own, obs=obs), options)
    return replace(samples, notes=(f'Read the modality "{name}".', *samples.notes))
