import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs
from sklearn.exceptions import NotFittedError
from sklearn.neighbors import KNeighborsTransformer

from distr import DistR, load, save

OLD, NEW = np.split(make_blobs(100, n_features=4, cluster_std=3, random_state=0)[0], [60])
NAMES = list("abcd")


@pytest.fixture(scope="module")
def fit():
    return DistR(6, random_state=0).fit(pd.DataFrame(OLD, columns=NAMES))


@pytest.fixture
def path(fit, tmp_path):
    save(fit, tmp_path / "fit.npz")
    return tmp_path / "fit.npz"


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in members.items():
            with archive.open(member, "w") as file:
                change(file, content) if member == name else file.write(content)


@pytest.mark.parametrize(
    ("settings", "view"),
    [
        ({}, np.asarray),
        ({}, sparse.csr_array),
        ({"model": "pca"}, np.asarray),
        ({"metric": "cosine"}, sparse.csr_array),
        ({"metric": "correlation"}, np.asarray),
        ({"metric": "precomputed"}, KNeighborsTransformer(n_neighbors=15).fit(OLD).transform),
        ({"metric": "precomputed"}, lambda X: cdist(X, OLD)),
        ({"affinity": "precomputed"}, lambda X: np.exp(-cdist(X, OLD))),
    ],
)
def test_a_loaded_fit_predicts_as_the_fit_did(tmp_path, settings, view):
    fit = DistR(6, random_state=0, **settings).fit(view(OLD), sample_weight=np.arange(60) % 7)
    save(fit, tmp_path / "fit")
    loaded = load(tmp_path / "fit")
    np.testing.assert_array_equal(loaded.predict(view(NEW)), fit.predict(view(NEW)))
    np.testing.assert_array_equal(loaded.transform(view(NEW)), fit.transform(view(NEW)))
    np.testing.assert_array_equal(loaded.weights_, fit.weights_)


@pytest.mark.parametrize("fresh", [True, False])
def test_columns_are_matched_by_name(fit, path, fresh):
    new, loaded = pd.DataFrame(NEW, columns=NAMES), fit if fresh else load(path)
    with pytest.warns(UserWarning, match='Left out 1 .*"note"'):
        labels = loaded.predict(new.assign(note="text").iloc[:, ::-1])
    np.testing.assert_array_equal(labels, fit.predict(new))
    with pytest.warns(UserWarning, match="no names"):
        np.testing.assert_array_equal(loaded.predict(NEW), labels)
    with pytest.raises(ValueError, match='lack 1 of the fit\'s 4 columns: "c"'):
        loaded.predict(new.drop(columns="c"))
    with pytest.raises(ValueError, match="3 features, but distr is expecting 4"):
        loaded.predict(NEW[:, :3])
    with pytest.raises(ValueError, match="a name of its own"):
        load(path).predict(NEW, list("abc"))
    with pytest.raises(ValueError, match="NaN"):
        loaded.predict(new.assign(a=np.nan))


@pytest.mark.filterwarnings("error")
def test_samples_in_other_units_are_noticed(path):
    load(path).predict(NEW, NAMES)
    with pytest.warns(UserWarning, match="far from every fitted one"):
        load(path).predict(10 * NEW, NAMES)


def test_saving_replaces_only_a_saved_fit(fit, path):
    save(fit, path)
    with pytest.raises(NotFittedError):
        save(DistR(), path)
    path.write_text("mine")
    with pytest.raises(FileExistsError):
        save(fit, path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["mine"]


def test_a_newer_version_is_refused(path):
    newer = json.dumps({"format": "distr-fit", "format_version": 6}).encode()
    rewrite(path, "header.json", lambda file, _: file.write(newer))
    with pytest.raises(ValueError, match=r"version 6 .* Upgrade distr"):
        load(path)


def test_nothing_is_unpickled(path):
    rewrite(path, "fit/loss_curve_.npy", lambda file, _: np.save(file, np.array([{}])))
    with pytest.raises(ValueError, match=r"not a saved fit .*allow_pickle=False"):
        load(path)


def test_damage_is_refused_or_harmless(path):
    whole, expected = path.read_bytes(), load(path).transform(NEW, NAMES)
    for place in range(0, len(whole), 11):
        path.write_bytes(whole[:place])
        with pytest.raises(ValueError, match="is damaged"):
            load(path)
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            loaded = load(path)
        except ValueError:
            continue
        np.testing.assert_array_equal(loaded.transform(NEW, NAMES), expected)


def test_batches_are_kept_to(tmp_path):
    fit, batches = DistR(6, random_state=0).fit(OLD, batches=np.arange(60) % 2), np.arange(40) // 20
    save(fit, tmp_path / "fit")
    loaded, expected = load(tmp_path / "fit"), fit.transform(NEW, batches=batches)
    for spelling in (int, float, str):
        np.testing.assert_array_equal(
            loaded.transform(NEW, batches=batches.astype(spelling)), expected
        )
    with pytest.warns(UserWarning, match="no batches were given"):
        loaded.predict(NEW)
