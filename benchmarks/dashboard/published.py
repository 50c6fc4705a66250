"""The data of a site that asv has published."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

from asv.graph import Graph


class Site:
    """A revision is asv's number for a commit. A machine is asv's set of parameters for one."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.index: dict[str, Any] = json.loads((folder / "index.json").read_bytes())
        self.hashes = {int(key): name for key, name in self.index["revision_to_hash"].items()}
        self.releases = {revision: name for name, revision in self.index["tags"].items()}

    def graph(self, machine: dict[str, str], name: str) -> dict[int, list[float | None]]:
        """The values of a benchmark's cases, at each revision that has any."""
        file = self.folder / f"{Graph.get_file_path(machine, name)}.json"
        points = json.loads(file.read_bytes()) if file.exists() else []
        return {at: values for at, values in points if any(v is not None for v in values or ())}

    def revisions(self, machine: dict[str, str]) -> set[int]:
        return {at for name in self.index["benchmarks"] for at in self.graph(machine, name)}

    @cached_property
    def machines(self) -> list[dict[str, str]]:
        """That with the newest results first, and of two such, that with the longer history."""

        def recency(machine: dict[str, str]) -> tuple[int, int]:
            revisions = self.revisions(machine)
            return max(revisions, default=-1), len(revisions)

        return sorted(self.index["graph_param_list"], key=recency, reverse=True)
