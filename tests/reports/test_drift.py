"""The check of the default's stored runs. That of the paper's grid is in test_experiments.py."""

from dataclasses import replace

import numpy as np
import pytest

import datasets
from distr.recipes import default as recipe
from reports import __main__ as command
from reports import drift
from reports.drift import default
from reports.experiments import data

SMALL = ("ecoli", "dermatology", "extyaleb", "weather")


@pytest.fixture(scope="module")
def studies():
    return {study.name: study for study in default.studies(command.COMMITTED)}


def giving(study, **changes):
    """The study, if a new run gave the stored scores with these changes."""
    return replace(study, again=lambda row: {**row, **{k: row[k] + v for k, v in changes.items()}})


@pytest.mark.parametrize("name", ["quality", "rare", "controls"])
def test_the_sample_has_wide_sets_and_follows_the_seed(studies, name):
    first, second = (default.sample(studies[name], datasets.WIDE, seed) for seed in (0, 1))
    assert len(first) == len(second) == studies[name].size
    assert set(first.index) != set(second.index)


@pytest.mark.parametrize(
    ("name", "score", "change"),
    [("quality", "kmeans_nmi", -0.011), ("controls", "local", 0.01), ("rare", "F1", -0.1)],
)
def test_a_small_change_of_every_run_fails_by_its_mean(studies, name, score, change, capsys):
    assert drift.default_agrees(giving(studies[name]), datasets.WIDE, seed=0)
    assert drift.default_agrees(giving(studies[name], **{score: change}), datasets.WIDE, 0) is False
    said = capsys.readouterr().out
    assert "(mean)" in said
    assert studies[name].redo in said


def test_a_score_that_is_lost_fails(studies):
    assert drift.default_agrees(giving(studies["quality"], local=np.nan), SMALL, seed=0) is False


@pytest.mark.parametrize("seed", range(3))
def test_runs_that_differ_as_another_seed_does_pass(studies, seed):
    rows = studies["quality"].rows.set_index(["dataset", "seed"])
    study = replace(
        studies["quality"], again=lambda row: rows.loc[row.dataset, (row.seed + 1) % 3].to_dict()
    )
    assert drift.default_agrees(study, datasets.WIDE, seed)


@pytest.mark.parametrize("name", ["quality", "controls"])
def test_a_planted_change_of_the_default_fails(studies, name, load_dataset, monkeypatch):
    for each in SMALL:
        load_dataset(each)
    study = replace(studies[name], size=8)
    assert drift.default_agrees(study, SMALL, seed=0)
    monkeypatch.setattr(recipe, "EASED_TIGHTNESS", (12.0,))
    assert drift.default_agrees(study, SMALL, seed=0) is False


def test_the_command_fails_if_one_study_has_drifted(studies, monkeypatch, capsys):
    changed = [giving(studies["quality"], homogeneity=0.05), giving(studies["rare"])]
    monkeypatch.setattr(default, "studies", lambda _: changed)
    monkeypatch.setattr(data, "missing", lambda names, _: sorted(set(names) - set(SMALL)))
    assert command.main(["check"]) == 1
    said = capsys.readouterr().out
    assert "quality: these have drifted" in said
    assert "rare: 4 runs agree" in said


def test_without_data_the_command_says_why_it_skips(monkeypatch, capsys):
    monkeypatch.setattr(data, "missing", lambda names, _: names)
    monkeypatch.setenv("DISTR_NO_SKIPS", "Coq")
    assert command.main(["check"]) == 0
    said = capsys.readouterr().out
    assert "yeast. Set DISTR_DATA" in said
    assert "skipped: nothing was checked" in said.splitlines()[-1]
    monkeypatch.setenv("DISTR_NO_SKIPS", "Coq|DISTR_DATA")
    assert command.main(["check"]) == 1
