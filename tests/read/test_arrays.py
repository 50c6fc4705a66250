import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

X = np.array([[1.5, 0], [0, 0], [3, 4]])


@pytest.mark.parametrize("dtype", ["?", "u1", ">i4", "f2", "f8"])
def test_real_arrays_become_floats(read, dtype):
    np.save("x.npy", np.asfortranarray(np.tri(3, 2, dtype=dtype)))
    np.testing.assert_array_equal(read("x.npy").X, np.tri(3, 2), strict=True)
    np.testing.assert_array_equal(read("x.npy", transpose=True).X, np.tri(3, 2).T)


def test_a_stack_of_images_is_flattened(read):
    stack = np.arange(3 * 8 * 9).reshape(3, 8, 9)
    np.save("x.npy", stack)
    samples = read("x.npy")
    np.testing.assert_array_equal(samples.X, stack.reshape(3, 72))
    np.testing.assert_array_equal(samples.images, stack)
    assert samples.notes == ("Flattened each sample, of shape (8, 9).",)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([[1, 2], [-np.inf, np.nan]]), r"\[1, 0\] is infinite"),
        (np.array([1, np.inf]), "infinite"),
        (np.ones((0, 3)), r"shape \(0, 3\)"),
        (np.array(1.0), "one row per sample"),
        (np.ones(3, complex), "not real numbers"),
    ],
)
def test_refusals(read, array, message):
    np.save("x.npy", array)
    with pytest.raises(ValueError, match=rf"x\.npy: .*{message}"):
        read("x.npy")


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_archive_with_one_table(read, save):
    save("x.npz", data=X, y=[4, 5, 4], weights=np.ones(3))
    samples = read("x.npz", labels="Y")
    np.testing.assert_array_equal(samples.X, X)
    assert samples.labels.tolist() == [4, 5, 4]
    assert samples.notes == ('Read the array "data". Set aside "weights".',)


def test_archive_with_two_tables_needs_a_choice(read):
    np.savez("x.npz", train=X, test=2 * X)
    with pytest.raises(ValueError, match=r'"train", "test".*--use'):
        read("x.npz")
    np.testing.assert_array_equal(read("x.npz", use="test").X, 2 * X)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "bsr"])
def test_sparse_stays_sparse(read, layout):
    sparse.save_npz("x.npz", sparse.csr_matrix(X, dtype="f4").asformat(layout))
    for transpose, expected in ((False, X), (True, X.T)):
        found = read("x.npz", transpose=transpose).X
        assert isinstance(found, sparse.csr_array)
        np.testing.assert_array_equal(found.toarray(), expected, strict=True)


def test_sparse_that_could_never_be_dense(read):
    sparse.save_npz("x.npz", sparse.eye_array(300_000, format="csr"))
    assert read("x.npz").X.nnz == 300_000


@pytest.mark.parametrize(
    ("data", "indices", "message"),
    [([1, np.inf], [0, 1], r"\[2, 1\] is infinite"), ([1, 1], [0, 9], "< 2")],
)
def test_unsound_sparse(read, data, indices, message):
    np.savez("x.npz", format="csr", shape=(3, 2), data=data, indices=indices, indptr=[0, 1, 1, 2])
    with pytest.raises(ValueError, match=message):
        read("x.npz")


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("trap.npy", {}),
        ("trap.npz", {}),
        ("sparse.npz", {}),
        ("pickle.npy", {}),
        ("x.npy", {"labels": "trap.npy"}),
    ],
)
def test_nothing_is_unpickled(read, name, flags):
    trap = np.array([Trap()] * 3)
    np.save("x.npy", X)
    np.save("trap.npy", trap)
    np.savez("trap.npz", trap)
    np.savez("sparse.npz", format="csr", shape=(3, 2), data=trap)
    Path("pickle.npy").write_bytes(pickle.dumps(trap))
    with pytest.raises(ValueError, match="never loaded"):
        read(name, **flags)
    assert not Path("sprung").exists()
