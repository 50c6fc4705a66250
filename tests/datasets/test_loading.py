import functools
import gzip
import struct
import threading
from dataclasses import replace
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
from sklearn.preprocessing import StandardScaler

import datasets
from datasets import catalogue, decoding
from datasets.__main__ import main as fetch

IMAGES = np.random.default_rng(0).integers(0, 256, (80, 8, 8), dtype=np.uint8)
LABELS = np.arange(80, dtype=np.uint8) % 2


def write_idx(path, array, **options):
    header = struct.pack(f">HBB{array.ndim}I", 0, 8, array.ndim, *array.shape)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(header + array.tobytes(), **options))


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A local upstream for the set TOY, the only one left in the catalogue."""

    class Handler(SimpleHTTPRequestHandler):
        def copyfile(self, source, output):
            self.server.requests.append(self.path)
            output.write(source.read(self.server.limit))

    write_idx(tmp_path / "upstream/images.gz", IMAGES)
    write_idx(tmp_path / "upstream/labels.gz", LABELS)
    handler = functools.partial(Handler, directory=tmp_path / "upstream")
    with HTTPServer(("127.0.0.1", 0), handler) as httpd:
        httpd.requests, httpd.limit = [], -1
        toy = catalogue.Source(
            folder="toy",
            url=f"http://127.0.0.1:{httpd.server_port}/",
            files=("images.gz", "labels.gz"),
            decode=functools.partial(decoding.idx, class_names="ab"),
            digest=decoding.Raw(IMAGES, LABELS, ("a", "b")).digest(),
        )
        for name in datasets.NAMES:
            monkeypatch.delitem(catalogue.SOURCES, name)
        monkeypatch.setitem(catalogue.SOURCES, "TOY", toy)
        monkeypatch.setenv("DISTR_DATA", str(tmp_path / "data"))
        monkeypatch.setenv("DISTR_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield httpd
        httpd.shutdown()


def test_the_command_fetches_and_fails_if_it_cannot(server, tmp_path, capsys):
    (tmp_path / "upstream/labels.gz").rename(tmp_path / "away")
    assert fetch(["TOY"]) == 1
    assert "labels.gz" in capsys.readouterr().err
    (tmp_path / "away").rename(tmp_path / "upstream/labels.gz")
    assert fetch(["TOY"]) == 0
    assert capsys.readouterr().out == "TOY: 80 samples\n"


def test_downloads_once(server):
    first, second = datasets.load("TOY"), datasets.load("TOY")
    assert server.requests == ["/images.gz", "/labels.gz"]
    np.testing.assert_array_equal(first.images, IMAGES)
    np.testing.assert_equal(vars(first), vars(second))


def test_preparation_is_exact_pca(server):
    pixels = IMAGES.reshape(80, -1) / 255
    U, s, _ = np.linalg.svd(pixels - pixels.mean(axis=0), full_matrices=False)
    np.testing.assert_allclose(abs(datasets.load("TOY").X), abs(U * s)[:, :50], atol=1e-9)


def test_distr_data_comes_first_in_any_container(server, tmp_path):
    write_idx(tmp_path / "data/toy/images.gz", IMAGES, compresslevel=0)
    write_idx(tmp_path / "data/toy/labels.gz", LABELS, compresslevel=0)
    np.testing.assert_array_equal(datasets.load("TOY").y, LABELS)
    assert server.requests == []


def test_missing_file_says_where_to_get_and_put_it(server, tmp_path):
    with pytest.raises(datasets.MissingDataError) as error:
        datasets.load("TOY", download=False)
    assert f":{server.server_port}/images.gz" in str(error.value)
    assert str(tmp_path / "data/toy/images.gz") in str(error.value)
    assert server.requests == []


def test_file_gone_upstream(server, tmp_path):
    (tmp_path / "upstream/labels.gz").unlink()
    with pytest.raises(datasets.MissingDataError, match=r"labels\.gz could not be downloaded.*404"):
        datasets.load("TOY")


def test_dropped_connection_leaves_no_file(server, tmp_path):
    server.limit = 100
    with pytest.raises(datasets.MissingDataError):
        datasets.load("TOY")
    assert list(tmp_path.glob("cache/toy/*")) == []


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: write_idx(path, 1 - LABELS), "differs from the published"),
        (lambda path: path.write_bytes(b"<html>"), "cannot be decoded"),
    ],
)
def test_damage_is_found_even_after_a_good_load(server, tmp_path, damage, cause):
    datasets.load("TOY")
    damage(tmp_path / "cache/toy/labels.gz")
    with pytest.raises(datasets.DamagedDataError, match=cause):
        datasets.load("TOY")


def test_repeat_load_decodes_nothing(server, monkeypatch):
    first = datasets.load("TOY")
    monkeypatch.setitem(catalogue.SOURCES, "TOY", replace(catalogue.SOURCES["TOY"], decode=None))
    np.testing.assert_array_equal(datasets.load("TOY").X, first.X)


def test_broken_prepared_file_is_made_again(server, tmp_path):
    first = datasets.load("TOY")
    (stored,) = (tmp_path / "cache").glob("prepared-v*/TOY.npz")
    stored.write_bytes(stored.read_bytes()[:1000])
    np.testing.assert_array_equal(datasets.load("TOY").X, first.X)


def test_unknown_name_lists_the_known():
    with pytest.raises(ValueError, match="COIL, MNIST"):
        datasets.load("CIFAR", download=False)


@pytest.mark.parametrize(
    ("name", "n_samples", "n_features", "n_classes", "side"),
    [
        ("COIL", 1440, 16384, 20, 128),
        ("MNIST", 10000, 784, 10, 28),
        ("FMNIST", 10000, 784, 10, 28),
        ("PBMC", 2638, 1838, 8, None),
        ("SNA1", 1047, 19, 4, None),
        ("SNA2", 1047, 10, 4, None),
        ("ZEISEL1", 3005, 4000, 7, None),
        ("ZEISEL2", 3005, 4000, 48, None),
        ("FMNIST70K", 70000, 784, 10, 28),
        ("ZHENG", 3774, 16791, 10, None),
        ("MIXOLOGY", 1021, 11533, 5, None),
        ("PANCREAS", 739, 7192, 8, None),
        ("HIPC", 33992, 6, 10, None),
        ("ADT13", 422682, 9, 7, None),
        ("USPS", 9298, 256, 10, 16),
        ("SHUTTLE", 58000, 9, 7, None),
        ("ISOLET", 1560, 617, 26, None),
        ("NEWSGROUPS", 18774, 55911, 20, None),
        ("GEM1", 177, 34, 5, None),
        ("GEM2", 177, 27, 5, None),
    ],
)
def test_published_sets(load_dataset, name, n_samples, n_features, n_classes, side):
    data = load_dataset(name)
    assert data.X.shape == (n_samples, min(n_features, 50))
    assert data.n_features == n_features
    assert len(data.class_names) == n_classes
    assert set(data.y) == set(range(n_classes))
    assert getattr(data.images, "shape", None) == (side and (n_samples, side, side))


def test_a_choice_of_rows_keeps_each_with_its_class_and_image(server):
    whole = datasets.load("TOY")
    part = whole.at_most(30)
    rows = [whole.X.tolist().index(row) for row in part.X.tolist()]
    assert len(rows) == 30
    assert rows == sorted(set(rows))
    np.testing.assert_array_equal(part.y, LABELS[rows])
    np.testing.assert_array_equal(part.images, IMAGES[rows])
    assert whole.at_most(80) is whole


@pytest.mark.parametrize("name", datasets.WIDE)
def test_wide_sets_meet_the_rule_that_chose_them(load_dataset, name):
    data = load_dataset(name)
    assert len(data.class_names) >= 3
    assert len(np.unique(data.X, axis=0)) >= 300
    assert 7 <= data.X.shape[1] <= 50
    if data.n_features <= 50:
        np.testing.assert_allclose(data.X.std(axis=0), 1)


@pytest.mark.parametrize("name", datasets.TABLES)
def test_a_table_comes_in_its_own_units_and_standardised(load_dataset, name):
    data, raw = load_dataset(name), datasets.published(name, download=False)
    varying = raw.values[:, raw.values.std(axis=0) > 0]
    assert name not in datasets.WIDE
    assert not np.allclose(varying.std(axis=0), 1)
    np.testing.assert_allclose(data.X, StandardScaler().fit_transform(varying), atol=1e-9)
    np.testing.assert_array_equal(data.y, raw.y)
