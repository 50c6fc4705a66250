import ast
import json
import os
import re
import shlex
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pandas as pd
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from scipy import stats

import distr

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def imported_modules():
    for path in (ROOT / "distr").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_every_import_is_a_declared_dependency():
    groups = [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]
    declared = {canonicalize_name(Requirement(line).name) for group in groups for line in group}
    providers = packages_distributions()
    undeclared = {
        module
        for module in set(imported_modules()) - {"distr", *sys.stdlib_module_names}
        if not declared & {canonicalize_name(name) for name in providers.get(module, [module])}
    }
    assert undeclared == set()


def test_one_version():
    assert distr.__version__ == PROJECT["version"]
    assert f"\nversion: {distr.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.check_output(command, cwd=cwd, env=environment, text=True)


def wheel(folder):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT, cwd=folder)
    (path,) = folder.glob("*.whl")
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    assert {name.split("/")[0] for name in names} == {
        "distr",
        f"distr-{distr.__version__}.dist-info",
    }
    assert {"distr/py.typed", "distr/write/page/map.js", "distr/comparison/page.html"} <= set(names)
    return path


def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.fixture(scope="module")
def scripts(request, tmp_path_factory):
    """The folder of programs of a new environment, with distr installed from `request.param`."""
    tmp_path, source = tmp_path_factory.mktemp("installed"), request.param
    home = tmp_path / "venv"
    venv.create(home)
    paths = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    scripts = Path(paths["scripts"])
    # The new environment borrows this one's dependencies, so that torch is not installed again.
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = scripts / "python"
    run(python, "-m", "pip", "install", "--no-deps", "-I", source(tmp_path), cwd=tmp_path)
    assert str(home) in run(python, "-c", "import distr; print(distr.__file__)", cwd=tmp_path)
    return scripts


@pytest.mark.installation
@pytest.mark.parametrize("scripts", [wheel, git_url], indirect=True)
def test_installed_demo_runs_outside_the_checkout(scripts, tmp_path):
    run(scripts / "distr", "demo", cwd=tmp_path)
    summary = json.loads((tmp_path / "distr-demo/summary.json").read_text())
    assert summary["scores"]["homogeneity"] > 0.9


@pytest.mark.installation
@pytest.mark.parametrize("scripts", [wheel], indirect=True)
def test_the_tutorial_takes_a_method_and_a_table_to_a_page(scripts, tmp_path):
    text = (ROOT / "docs/tutorial-compare.md").read_text("utf-8")
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if code.startswith("# mine.py"):
            (tmp_path / "mine.py").write_text(code)
        elif language == "python":
            run(scripts / "python", "-c", code, cwd=tmp_path)
        else:
            program, *arguments = shlex.split(code.replace("\\\n", ""))
            run(scripts / program, *arguments, cwd=tmp_path)

    runs = pd.read_csv(tmp_path / "comparison/runs.csv")
    assert runs.error.isna().all()
    assert set(runs.commit) == {"unknown"}  # so it was not the checkout that ran
    means = runs.groupby("method")[["silhouette", "local", "global"]].mean()
    mine, ours = means.loc["mine.py:fit"], means.loc["distr"]
    assert mine["silhouette"] < ours["silhouette"]
    assert mine["local"] < ours["local"]
    assert mine["global"] > ours["global"]
    page = (tmp_path / "comparison/index.html").read_text("utf-8")
    assert page.count("<figure>") == 4
    for score in (*mine, *ours):
        assert re.search(rf">{100 * score:.1f}\b", page)
    four = pd.read_csv(tmp_path / "four-sets/runs.csv").groupby(["method", "dataset"]).local.mean()
    lead = 100 * (four["mine"] - four["DistR"])
    said = f"{lead.mean():+.1f} ± {stats.t.ppf(0.975, 3) * lead.sem():.1f}"
    assert said in (tmp_path / "four-sets/index.html").read_text("utf-8")
