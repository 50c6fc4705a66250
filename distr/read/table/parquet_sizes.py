"""How much memory the columns of a Parquet file will take, found without filling it."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

_DELTAS = {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"}  # Arrow reads neither as a dictionary


class Sizes:
    """The bytes of the columns in one ``part`` of a data set.

    The file states the size of its numbers. Text is stored once and repeated by a dictionary or a
    shared prefix, so it has to be measured.
    """

    def __init__(self, part: Any) -> None:
        self._path, self._metadata, self._schema = part.path, part.metadata, part.physical_schema
        metadata = self._metadata
        self._stored = [metadata.schema.column(j) for j in range(metadata.num_columns)]
        self._groups = [metadata.row_group(g) for g in range(metadata.num_row_groups)]
        self._texts = {j for j, c in enumerate(self._stored) if c.physical_type == "BYTE_ARRAY"}
        counts = (len(_leaves(field.type)) for field in self._schema)
        self._leaves = [range(*ends) for ends in pairwise(accumulate(counts, initial=0))]

    @property
    def of_numbers(self) -> int:
        """The bytes of all that is not text, as float64."""
        numbers = [j for j in range(len(self._stored)) if j not in self._texts]
        return 8 * sum(group.column(j).num_values for group in self._groups for j in numbers)

    def of_column(self, name: str, limit: float) -> Iterator[int]:
        """Its bytes, as the terms of a sum that the caller can stop at ``limit`` gigabytes."""
        leaves = self._leaves[column := self._schema.get_field_index(name)]
        stated = sum(
            max(chunk.num_values * max(8, self._stored[j].length), chunk.total_uncompressed_size)
            for j in leaves
            for chunk in (group.column(j) for group in self._groups)
        )
        yield max(stated, 8 * self._metadata.num_rows)
        if not (texts := self._texts.intersection(leaves)):
            return
        coded = [
            j
            for j in texts
            if not any(_DELTAS.intersection(group.column(j).encodings) for group in self._groups)
        ]
        settings = {"metadata": self._metadata, "buffer_size": 1 << 16, "pre_buffer": False}
        with pq.ParquetFile(self._path, read_dictionary=coded, **settings) as parquet:
            kinds = dict(zip(leaves, _leaves(parquet.schema_arrow[column].type), strict=True))
            for g, group in enumerate(self._groups):
                sizes = {j: group.column(j).total_uncompressed_size for j in texts}
                yield -sum(sizes.values())  # measured below instead
                # No value is longer than its chunk, which bounds a batch of text spelled out.
                longest = sum(n for j, n in sizes.items() if not pa.types.is_dictionary(kinds[j]))
                step = int(min(limit * 1e9 / 8 / longest, 2**16)) if longest else group.num_rows
                batches = parquet.reader.iter_batches(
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
