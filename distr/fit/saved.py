"""A fit on disk: a NumPy archive of plain arrays under a JSON header, never a pickle.

A fit has only the members that it needs. A sparse matrix is stored as CSR, in NAME.data,
NAME.indices, NAME.indptr and NAME.shape.

    embedding, weights      The prototypes.
    assignments             The prototype of every fitted row.
    levelK/...              The levels.
    sample_embedding        The samples' positions.
    links                   The neighbour graph, summed between and within the prototypes.
    samples, labels         The distinct fitted samples, and their prototypes.
    rows, classes           Their row numbers, and their places in the header's `class_names`.
    total, genes            The normalisation of counts.
    mean, axes              The projection on principal components.
    surprise/...            What is usual for each feature, to judge novelty after a projection.
    centre, slopes, offsets The linear rule by which the model "pca" assigns new samples.
    columns                 For a precomputed matrix, the columns in use.
    neighbors               For the same, each sample's ten nearest others, at `squared_distances`.
    shares                  For precomputed affinities, each sample's share of each prototype.
    viewV/...               For several views, the arrays of each. `view_weights` and `confidence`
                            describe their matching, and the header's `views` holds their headers.

header.json has the `format_version`, the `distr` version, the input's `layout` with its column
names, each prototype's `majority` label and its entry in `batches`, the `class_names`, the number
of `levels`, and the names of the `arrays`. For placing new samples, it has the `angle` ("cosine",
"correlation" or null), the neighbour `search`, `transform_to`, and after a fit in shards the number
`n_drawn` of `samples` that are real rows.
"""

from __future__ import annotations

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

import distr
from distr.estimator.views import MultiViewDistR
from distr.fit.assignment import Linear, Rule, Strongest, Vote
from distr.fit.predictor import Predictor, ViewsPredictor
from distr.fitting.levels import Level
from distr.prepare.counts import Preparation
from distr.prepare.surprise import Surprise
from distr.read.contents import MISSING, Layout
from distr.samples import Features
from distr.samples.projection import Projection
from distr.write import folder

if TYPE_CHECKING:
    from distr.estimator.base import Reducer

NAME = "fit.npz"
FORMAT = "distr-fit"
FORMAT_VERSION = 4
_CSR = ("data", "indices", "indptr", "shape")


def save(fit: Reducer | MultiViewDistR, path: str | PathLike[str]) -> None:
    """Write a fit to a file, for `load` or `distr assign` to place new samples with.

    The file holds the fitted samples, and nothing in it is pickled. It may replace an earlier
    saved fit, but any other file at `path` raises a `FileExistsError`.
    """
    path = Path(path)
    content = encode(
        ViewsPredictor.of(fit) if isinstance(fit, MultiViewDistR) else Predictor.of(fit)
    )
    if path.exists():
        try:
            load(path)
        except ValueError:
            raise FileExistsError(
                f"{path} exists, and is not a fit that this distr reads. Choose another name."
            ) from None
    folder.write_whole(path, content)


def load(path: str | PathLike[str]) -> Any:
    """Read a fit that `save` or the command wrote.

    The result has `predict`, `transform` and `place`, and the attributes that describe the map,
    such as `embedding_`. It is no estimator, and cannot be fitted again. A damaged file, or one in
    a newer format, raises a `ValueError`.
    """
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                header = json.loads(archive.read("header.json"))
                if header["format"] != FORMAT:
                    raise ValueError("it has another format")
                if header["format_version"] <= FORMAT_VERSION:
                    parts = {name: _read(archive, name) for name in header["arrays"]}
                    return (_decode_views if "views" in header else _decode)(header, parts)
        except MemoryError:
            raise
        except Exception as error:  # damage shows as any of a dozen errors of zipfile and NumPy
            raise ValueError(
                f"{path} is damaged, or is not a saved fit ({error}). "
                f"Give the {NAME} that distr reduce wrote, or make it again."
            ) from error
    raise ValueError(
        f"{path} has version {header['format_version']} of the format, and distr "
        f"{distr.__version__} reads up to version {FORMAT_VERSION}. Upgrade distr."
    )


def encode(predictor: Predictor | ViewsPredictor) -> bytes:
    if isinstance(predictor, Predictor):
        header, arrays = _flattened(predictor)
    else:
        headers, each = zip(*map(_flattened, predictor.views), strict=True)
        header = {"views": headers}
        arrays = {"view_weights": predictor.view_weights_, "confidence": predictor.confidence_}
        arrays |= {f"view{v}/{name}": A for v, own in enumerate(each) for name, A in own.items()}
    stamp = {"format": FORMAT, "format_version": FORMAT_VERSION, "distr": distr.__version__}
    header = {**stamp, **header, "arrays": list(arrays)}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(zipfile.ZipInfo("header.json"), json.dumps(header))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return content.getvalue()


def _flattened(predictor: Predictor) -> tuple[dict[str, Any], dict[str, Any]]:
    parts = {
        f"level{k}/{name}": value
        for k, level in enumerate(predictor.levels_)
        for name, value in vars(level).items()
    }
    parts |= {
        "sample_embedding": predictor.sample_embedding_,
        "embedding": predictor.embedding_,
        "weights": predictor.weights_,
        "columns": predictor.columns,
        "assignments": predictor.assignments,
        "rows": predictor.rows,
        "links": predictor.links,
        **(vars(predictor.preparation) if predictor.preparation else {}),
    }
    if predictor.graph:
        parts["neighbors"], parts["squared_distances"] = predictor.graph
    if predictor.surprise:
        parts |= {f"surprise/{name}": value for name, value in vars(predictor.surprise).items()}
    class_names = None
    if predictor.classes:
        parts["classes"], class_names = pd.factorize(np.array(predictor.classes, object))
    rule, search = predictor.rule, None
    if isinstance(rule, Linear):
        parts |= {"centre": rule.centre, "slopes": rule.slopes, "offsets": rule.offsets}
        rule = rule.vote
    if isinstance(rule, Strongest):
        parts["shares"] = rule.shares
    else:
        parts["labels"] = rule.labels
        if rule.features is not None:
            parts["samples"], search = rule.features.X, rule.features.search

    arrays: dict[str, Any] = {}
    for name, part in parts.items():
        if sparse.issparse(part):
            arrays |= {f"{name}.{key}": getattr(sparse.csr_array(part), key) for key in _CSR}
        elif part is not None:
            arrays[name] = part
    header = {
        "layout": asdict(predictor.layout),
        "majority": predictor.majority,
        "angle": predictor.angle,
        "batches": predictor.batches,
        "levels": len(predictor.levels_),
        "search": search,
        "n_drawn": predictor.n_drawn,
        "transform_to": predictor.transform_to,
        "class_names": None if class_names is None else list(class_names),
    }
    return header, arrays


def _read(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    # Reading the member whole checks its CRC before NumPy believes the shape in it.
    return np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)


def _decode(header: Mapping[str, Any], parts: dict[str, Any]) -> Predictor:
    for name in ("samples", "shares", "links"):
        if f"{name}.data" in parts:
            *contents, shape = (parts[f"{name}.{key}"] for key in _CSR)
            parts[name] = sparse.csr_array(tuple(contents), shape=tuple(shape))
            parts[name].check_format(full_check=True)

    preparation: Preparation | Projection | None = None
    if "total" in parts:
        total = float(parts["total"])
        preparation = Preparation(total, parts["genes"], parts["mean"], parts["axes"])
    elif "axes" in parts:
        preparation = Projection(parts["mean"], parts["axes"])

    rule: Rule
    if "shares" in parts:
        rule = Strongest(parts["shares"])
    else:
        features = Features(parts["samples"], header["search"]) if "samples" in parts else None
        rule = vote = Vote(parts["labels"], features)
        if "slopes" in parts:
            rule = Linear(parts["centre"], parts["slopes"], parts["offsets"], vote)
    majority = header["majority"]  # in which version 1 may count gaps as a class
    names, surprise = header.get("class_names"), _under("surprise/", parts)
    return Predictor(
        parts["embedding"],
        parts["weights"],
        Layout(**header["layout"]),
        rule,
        preparation,
        parts.get("columns"),
        majority and ["" if label == MISSING else label for label in majority],
        header.get("angle"),
        header.get("batches"),
        [Level(**_under(f"level{k}/", parts)) for k in range(header.get("levels", 0))],
        parts.get("sample_embedding"),
        transform_to=header.get("transform_to", "prototypes"),
        assignments=parts.get("assignments"),
        rows=parts.get("rows"),
        classes=names and [names[c] for c in parts["classes"].tolist()],
        graph=(parts["neighbors"], parts["squared_distances"]) if "neighbors" in parts else None,
        links=parts.get("links"),
        n_drawn=header.get("n_drawn"),
        surprise=Surprise(**surprise) if surprise else None,
    )


def _decode_views(header: Mapping[str, Any], parts: dict[str, Any]) -> ViewsPredictor:
    views = [_decode(own, _under(f"view{v}/", parts)) for v, own in enumerate(header["views"])]
    return ViewsPredictor(views, parts["view_weights"], parts["confidence"])


def _under(folder: str, parts: dict[str, Any]) -> dict[str, Any]:
    return {name.removeprefix(folder): A for name, A in parts.items() if name.startswith(folder)}
