"""How much memory the columns of a Parquet file will take, found without filling it."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from distr.io.reading import limits

_DELTAS = {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"}  # Arrow reads neither as a dictionary


class Budget:
    """The size limit, spent on the columns as they are about to be read.

    The file states the size of its numbers. Text is stored once and repeated by a dictionary or a
    shared prefix, so it has to be measured.
    """

    def __init__(self, file: BinaryIO, parquet: pq.ParquetFile, limit: float) -> None:
        metadata = parquet.metadata
        self._limit, self._spent, self._n_rows = limit, 0, metadata.num_rows
        self._stored = [metadata.schema.column(j) for j in range(metadata.num_columns)]
        self._groups = [metadata.row_group(g) for g in range(metadata.num_row_groups)]
        self._texts = {j for j, c in enumerate(self._stored) if c.physical_type == "BYTE_ARRAY"}
        coded = [
            j
            for j in self._texts
            if not any(_DELTAS.intersection(group.column(j).encodings) for group in self._groups)
        ]
        self._coded = pq.ParquetFile(file, metadata=metadata, read_dictionary=coded)
        kinds = [_leaves(field.type) for field in self._coded.schema_arrow]
        self._kinds = [kind for leaves in kinds for kind in leaves]
        self._spans = [range(*ends) for ends in pairwise(accumulate(map(len, kinds), initial=0))]

    @property
    def of_numbers(self) -> int:
        """The bytes of all that is not text, as float64."""
        numbers = [j for j in range(len(self._stored)) if j not in self._texts]
        return 8 * sum(group.column(j).num_values for group in self._groups for j in numbers)

    def spend(self, column: int, title: str) -> None:
        for n_bytes in self._sizes(self._spans[column]):
            self._spent += n_bytes
            limits.check(f"unpacked as far as {title}, the file", self._spent, self._limit)

    def _sizes(self, leaves: range) -> Iterator[int]:
        stated = sum(
            max(chunk.num_values * max(8, self._stored[j].length), chunk.total_uncompressed_size)
            for j in leaves
            for chunk in (group.column(j) for group in self._groups)
        )
        yield max(stated, 8 * self._n_rows)
        texts = self._texts.intersection(leaves)
        for g, group in enumerate(self._groups if texts else ()):
            sizes = {j: group.column(j).total_uncompressed_size for j in texts}
            yield -sum(sizes.values())  # measured below instead
            # No value is longer than its chunk, which bounds a batch of text that is spelled out.
            longest = sum(n for j, n in sizes.items() if not pa.types.is_dictionary(self._kinds[j]))
            step = int(min(self._limit * 1e9 / 8 / longest, 2**16)) if longest else group.num_rows
            batches = self._coded.reader.iter_batches(
                max(step, 1), [g], column_indices=list(leaves), use_threads=False
            )
            yield from (_spelled_out(batch.column(0)) for batch in batches)


def _leaves(kind: Any) -> list[pa.DataType]:
    """The types of the flat columns in which Parquet stores one of this type."""
    kind = getattr(kind, "storage_type", kind)
    return [leaf for k in range(kind.num_fields) for leaf in _leaves(kind.field(k).type)] or [kind]


def _spelled_out(array: Any) -> int:
    array = getattr(array, "storage", array)
    if isinstance(array, pa.DictionaryArray):
        lengths = pc.binary_length(array.dictionary.cast(pa.large_binary()))
        return int(pc.sum(lengths.take(array.indices), min_count=0).as_py())
    if isinstance(array, pa.StructArray):
        return sum(map(_spelled_out, array.flatten()))
    return _spelled_out(array.values) if array.type.num_fields else int(array.nbytes)
