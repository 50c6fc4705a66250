"""What a run gave, as two cells of a table. A new score can be taken from them without a new fit.

"labels" numbers the prototypes in use from 0, in the data's own order of rows. It is base64 of zlib
of unsigned little-endian integers, whose width is what the number of samples leaves for each.

"map" is JSON, with [x, y, size, commonest class] for each of those prototypes. The map is centred,
and scaled to reach from -1,000 to 1,000 along its longer side.
"""

import base64
import json
import zlib

import numpy as np

from distr.clustering.majority import membership
from distr.comparison.data import Data
from distr.comparison.methods import Output
from distr.comparison.store import Row
from distr.plots.canvas import plane

_DECIMALS = 3


def cells(data: Data, labels: np.ndarray, embedding: np.ndarray | None) -> Row:
    used, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    narrow = labels.astype(np.min_scalar_type(len(used) - 1).newbyteorder("<"))
    row = {"labels": base64.b64encode(zlib.compress(narrow.tobytes())).decode()}
    if embedding is None:
        return row
    points = plane(embedding[used])
    points -= (points.min(axis=0) + points.max(axis=0)) / 2
    points = (1000 * points / (abs(points).max() or 1)).round(_DECIMALS)
    members = membership(labels, len(used))
    classes = data.classes.majority(members) if data.classes else np.zeros(len(used), int)
    lines = list(zip(*points.T.tolist(), sizes.tolist(), classes.tolist(), strict=True))
    return row | {"map": json.dumps(lines, separators=(",", ":"))}


def restored(row: Row, n_samples: int) -> Output:
    """The labels and the map in a row that has the `cells`."""
    content = zlib.decompress(base64.b64decode(row["labels"]))
    labels = np.frombuffer(content, f"<u{len(content) // n_samples}").astype(np.int64)
    drawn = isinstance(row.get("map"), str)
    return labels, np.array(json.loads(row["map"]), float)[:, :2] if drawn else None
