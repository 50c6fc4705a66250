"""A folder of images, with its subfolders as labels."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageOps

from distr.read import folders, limits, names
from distr.read.contents import Contents
from distr.read.options import Options

# Pillow opens more, some of it by running other programs.
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM")
_QUARTER_TURNS = (5, 6, 7, 8)  # of EXIF's orientations


def read_images(folder: Path, options: Options) -> Contents:
    """Pixels from 0 to 1 at one size, in colour if any image has colour."""
    files = list(folders.visible(folder))
    paths = [path for path in files if folders.is_image(path)]
    if not paths:
        raise ValueError("this folder holds no images, Parquet or 10x matrix. Name a file in it.")
    headers = [_header(path, options.max_size) for path in paths]
    sizes, colours, stacks = zip(*headers, strict=True)
    if options.like and options.like.image_shape:
        shape = tuple(options.like.image_shape)
    else:
        shape = _common_size(sizes, options.image_size) + ((3,) if any(colours) else ())
    limits.check_dense((len(paths), *shape), options.max_size)
    images = np.empty((len(paths), *shape))
    for i, path in enumerate(paths):
        images[i] = _pixels(path, shape)

    resized = sum(size != shape[:2] for size in sizes)
    notes = [
        f"Images are {shape[1]} x {shape[0]} pixels, in {'colour' if shape[2:] else 'grey'}"
        + (f"; resized {resized:,} of them (see --image-size)." if resized else ".")
    ]
    if any(stacks):
        notes.append(f"Took the first frame of the {sum(stacks):,} that have several.")
    if strays := [_name(p, folder) for p in files if not folders.is_image(p)]:
        notes.append(f"Set aside, as not in a known image format: {names.listed(strays)}.")
    parents = [_name(path.parent, folder) for path in paths]
    labels = None
    if len(set(parents)) > 1:
        labels = np.array(["" if parent == "." else parent for parent in parents])
        notes += [] if options.labels else ["The subfolders are the labels."]
    X = images.reshape(len(paths), -1)
    return Contents(X, [_name(path, folder) for path in paths], labels, images, tuple(notes))


def _name(path: Path, folder: Path) -> str:
    return os.fsencode(path.relative_to(folder).as_posix()).decode(errors="backslashreplace")


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    try:
        # Given a path, Pillow maps a TIFF into memory, and scrambles one that is to be turned.
        with path.open("rb") as file, Image.open(file, formats=_FORMATS) as image:
            yield image
    except Image.DecompressionBombError as error:
        raise ValueError(f"{path} is too large ({error}) Scale it down.") from error
    except (OSError, SyntaxError, ValueError) as error:
        raise ValueError(f"{path} cannot be read ({error}). Replace or remove it.") from error


def _header(path: Path, limit: float) -> tuple[tuple[int, int], bool, bool]:
    """The upright height and width, whether there is colour, and whether several frames."""
    with _opened(path) as image:
        width, height = image.size
    limits.check(f"{path.name}, of {width:,} x {height:,} pixels,", 16 * width * height, limit)
    with _opened(path) as image:
        colour = Image.getmodebase(image.mode) != "L"
        # Pillow reports a TIFF's size as already turned.
        turned = image.format != "TIFF" and (
            image.getexif().get(ExifTags.Base.Orientation) in _QUARTER_TURNS
        )
        size = (width, height) if turned else (height, width)
        return size, colour, getattr(image, "is_animated", False)


def _common_size(sizes: tuple[tuple[int, int], ...], longest: int | None) -> tuple[int, ...]:
    """The median size, scaled to the longest side asked for, or down to the default."""
    median = np.median(sizes, axis=0)
    scale = (longest or min(median.max(), limits.IMAGE_SIZE)) / median.max()
    return tuple(max(1, round(side * scale)) for side in median)


def _pixels(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    size = shape[1], shape[0]
    with _opened(path) as image:
        image.draft(None, (4 * max(size),) * 2)  # a JPEG can be decoded at a fraction of its size
        image = ImageOps.exif_transpose(image)
        if image.mode.startswith(("I", "F")):  # convert() would clip these to 8 bits
            white = 1 if image.mode == "F" else 65535
            image = Image.fromarray(np.asarray(image, dtype=np.float32))
        else:
            white = 255
            if image.has_transparency_data:
                ground = Image.new("RGBA", image.size, "white")
                image = Image.alpha_composite(ground, image.convert("RGBA"))
            image = image.convert("RGB" if shape[2:] else "L")
        pixels = np.asarray(image.resize(size, Image.Resampling.BILINEAR), dtype=np.float64) / white
    if not np.isfinite(pixels).all():
        raise ValueError(f"{path} has pixels that are NaN or infinite. Fill them in, or remove it.")
    return pixels if pixels.ndim == len(shape) else pixels[..., None]
