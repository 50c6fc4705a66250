from pathlib import Path

import numpy as np
import pytest
from PIL import ExifTags, Image

from distr.read.contents import Layout

GREY = np.arange(0, 240, 10, dtype="u1").reshape(4, 6)


def save(name, image, **options):
    path = Path("photos", name)
    path.parent.mkdir(parents=True, exist_ok=True)
    (Image.fromarray(image) if isinstance(image, np.ndarray) else image).save(path, **options)


def test_subfolders_are_labels_and_strays_are_set_aside(read):
    for name in ("dog/1.PNG", "cat/2.bmp", "loose.png", "cat/._2.png", "out/map.png"):
        save(name, GREY)
    for name in (".DS_Store", "cat/Thumbs.db", "out/summary.json", "out/prototypes.csv"):
        Path("photos", name).write_bytes(b"\0")
    Path("photos/dog/loop").symlink_to("..")
    samples = read("photos")
    assert samples.names == ["cat/2.bmp", "dog/1.PNG", "loose.png"]
    assert samples.labels.tolist() == ["cat", "dog", None]
    assert 'Set aside, as not in a known image format: "cat/Thumbs.db".' in samples.notes
    np.testing.assert_array_equal(samples.X, [GREY.ravel() / 255] * 3)


def test_one_picture_in_every_mode(read):
    for mode in ("L", "LA", "P", "RGB", "RGBA", "CMYK"):
        save(f"{mode}.tif", Image.fromarray(GREY).convert(mode))
    for suffix in ("png", "tif", "pgm"):
        save(f"deep.{suffix}", GREY.astype("i4" if suffix == "pgm" else "u2") * 257)
    save("big-endian.tif", (GREY.astype("u2") * 257).astype(">u2"))
    save("float.tif", (GREY / 255).astype("f4"))
    samples = read("photos")
    assert samples.labels is None
    np.testing.assert_allclose(samples.images, np.tile(GREY[..., None] / 255, (11, 1, 1, 3)), 1e-6)


def test_what_is_transparent_is_white(read):
    save("a.png", Image.new("RGBA", (2, 2), (9, 9, 9, 0)))
    assert (read("photos").X == 1).all()


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
def test_exif_turns_a_picture_upright(read, suffix):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    save(f"a.{suffix}", np.rot90(GREY), exif=exif, lossless=True)
    np.testing.assert_allclose(
        np.atleast_3d(read("photos").images[0])[..., 0], GREY / 255, atol=0.03
    )


@pytest.mark.parametrize(
    ("flags", "shape"),
    [
        ({}, (32, 64, 3)),
        ({"image_size": 10}, (5, 10, 3)),
        ({"like": Layout(12, image_shape=[3, 4])}, (3, 4)),
    ],
)
def test_mixed_sizes_come_to_one(read, flags, shape):
    for i, size in enumerate([(200, 100), (900, 700), (20, 30)]):
        save(f"{i}.png", Image.new("RGB", size, (51, 51, 51)))
    np.testing.assert_allclose(
        read("photos", **flags).images, np.full((3, *shape), 0.2), strict=True
    )


def test_a_broken_image_is_named(read):
    save("a.png", GREY)
    Path("photos/b.png").write_bytes(Path("photos/a.png").read_bytes()[:50])
    with pytest.raises(ValueError, match=r"b\.png cannot be read"):
        read("photos")
