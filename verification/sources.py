"""Fingerprints of source code, which tell when a saved result has gone stale."""

import ast
import hashlib
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent


def fingerprint(*modules: str) -> str:
    """A digest of these modules of the checkout, of all in it that they import, and of the Coq
    files in those packages."""
    pending, texts = list(modules), {}
    while pending:
        name = pending.pop()
        base = ROOT.joinpath(*name.split("."))
        path = base / "__init__.py" if base.is_dir() else base.with_suffix(".py")
        if name not in texts and path.is_file():
            texts[name] = path.read_bytes()
            pending.extend(_imports(texts[name]))
            texts |= {proof.name: proof.read_bytes() for proof in base.glob("*.v")}
    return hashlib.sha256(b"".join(texts[name] for name in sorted(texts))).hexdigest()


def _imports(source: bytes) -> Iterator[str]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
