import numpy as np
import pytest

from distr.io.npy import read_npy


@pytest.mark.parametrize("dtype", ["?", "u1", ">i4", "f2", "f8"])
def test_real_arrays_become_floats(tmp_path, dtype):
    np.save(tmp_path / "x.npy", np.asfortranarray(np.tri(3, 2, dtype=dtype)))
    np.save(tmp_path / "y.npy", ["a", "b", "a"])
    samples = read_npy(tmp_path / "x.npy", tmp_path / "y.npy")
    np.testing.assert_array_equal(samples.X, np.tri(3, 2), strict=True)
    assert samples.labels.tolist() == ["a", "b", "a"]


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([[1, 2], [np.nan, 3]]), r"\[1, 0\] is NaN"),
        (np.array([1, np.inf]), "infinite"),
        (np.ones((0, 3)), r"shape \(0, 3\)"),
        (np.ones((2, 3, 3)), "one row per sample"),
        (np.ones(3, complex), "not real numbers"),
        (np.array([{}, {}]), "allow_pickle=False"),
    ],
)
def test_refusals(tmp_path, array, message):
    np.save(tmp_path / "x.npy", array)
    with pytest.raises(ValueError, match=message):
        read_npy(tmp_path / "x.npy")


@pytest.mark.parametrize("length", [0, 20, 200])
def test_truncated_file(tmp_path, length):
    path = tmp_path / "x.npy"
    np.save(path, np.eye(10))
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(ValueError, match="not a whole"):
        read_npy(path)


def test_one_label_per_row(tmp_path):
    np.save(tmp_path / "x.npy", np.eye(3))
    np.save(tmp_path / "y.npy", [0, 1])
    with pytest.raises(ValueError, match="Save 3 labels"):
        read_npy(tmp_path / "x.npy", tmp_path / "y.npy")
