"""MuData: an AnnData for each modality, under one that has no matrix but those that join them."""

import re
from dataclasses import replace
from typing import Any

from distr.read import elements, names
from distr.read.annotated import parts_of, read_anndata, recorded
from distr.read.contents import Contents
from distr.read.elements import Origin, Store
from distr.read.options import Options


def read_annotated(root: Any, origin: Origin, options: Options) -> Contents:
    """An AnnData, or the part of a MuData that ``--use`` names, as in ``rna`` or ``rna/X_pca``."""
    if "mod" not in root:
        return read_anndata(root, origin, options)
    store = Store(root, options.max_size)
    modalities, joint = sorted(root["mod"]), list(parts_of(root))
    name, *rest = re.split("[/:]", (options.use or "").removeprefix("mod/"), maxsplit=1)
    if found := names.matches(modalities, name):
        inner = replace(options, use=next(iter(rest), None))
        return _modality(store, modalities[found[0]], origin, inner)
    if options.use:
        short = [part.partition("/")[2] for part in joint]
        is_joint = bool(names.matches([*joint, *short], options.use))
    else:
        is_joint = (options.like.part if options.like else f"obsm/{recorded(store)[0]}") in joint
    if is_joint:
        return read_anndata(root, origin, options)
    if len(modalities) == 1:
        return _modality(store, modalities[0], origin, options)
    raise ValueError(
        f"this is MuData. With --use, name one of {names.listed([*modalities, *joint])}, or a "
        f'matrix within a modality, as in "{"".join(modalities[:1])}/X".'
    )


def _modality(store: Store, name: str, origin: Origin, options: Options) -> Contents:
    """A column that its own ``obs`` lacks comes from the whole file's, by the cells' names."""
    root, obs = store.root["mod"][name], store.root["obs"]
    own = elements.columns(root["obs"])
    shared = {
        flag: names.find([*elements.columns(obs), *own], column, flag, "column")
        for flag, column in options.annotations.items()
        if not names.matches(own, column)
    }
    samples = read_anndata(root, origin, options.without(shared))
    for flag, column in shared.items():
        by_name = dict(zip(store.index(obs), store.column(obs, column), strict=True))
        samples = samples.annotated({flag: [by_name.get(c, "") for c in store.index(root["obs"])]})
    return replace(samples, notes=(f'Read the modality "{name}".', *samples.notes))
