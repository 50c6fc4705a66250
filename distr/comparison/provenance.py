"""What a run ran on, in terms that name neither a host nor a user."""

import os
import platform
import re
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import pandas as pd
import psutil
from llvmlite.binding import get_host_cpu_name

ROOT = Path(__file__).resolve().parents[2]


def stamp() -> dict[str, str]:
    return {"commit": commit(), "machine": machine(), "date": f"{datetime.now(UTC):%F %T}"}


@cache
def commit() -> str:
    """That of the checkout that distr runs from, with a + if its Python files have changed."""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", *arguments]
        return subprocess.check_output(command, cwd=ROOT, text=True, stderr=subprocess.DEVNULL)

    if (ROOT / ".git").exists():  # an installed distr may lie inside another project's checkout
        with suppress(OSError, subprocess.CalledProcessError):
            changed = git("status", "--porcelain", "--", "*.py", ":!tests")
            return git("rev-parse", "--short=7", "HEAD").strip() + "+" * bool(changed)
    return "unknown"


@cache
def machine() -> str:
    """With the processor's design, since a virtual machine gives several designs one name."""
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    processor += f" ({get_host_cpu_name()})"
    memory = psutil.virtual_memory().total / 2**30
    return f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}"


def credit(table: pd.DataFrame) -> str:
    """Sentences on the machines, commits and libraries that the rows themselves name."""
    stamps = table.reindex(columns=["machine", "commit", "library"]).fillna("").astype(str)
    sentences = []
    for name, rows in stamps[stamps.machine != ""].groupby("machine", sort=False):
        commits = [commit for commit in rows.commit.unique() if commit not in ("", "unknown")]
        at = f", at commit{'s' * (len(commits) > 1)} {', '.join(commits)}" if commits else ""
        sentences.append(f"Measured on {name}{at}.")
    if libraries := sorted(set(stamps.library) - {""}, key=str.lower):
        sentences.append(f"Versions: {', '.join(libraries)}.")
    return " ".join(sentences)
