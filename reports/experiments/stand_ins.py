"""Small made-up sets, on which everything can be drawn without the paper's data."""

import zlib

import numpy as np
from scipy import ndimage

from datasets import Dataset, preparing

_SAMPLES, _SIDE, _NOISE = 200, 16, 0.3


def made(name: str, classes: int) -> Dataset:
    """Noisy pictures of a random shape for each class, turned by up to a right angle."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    shapes = ndimage.gaussian_filter(rng.normal(size=(classes, _SIDE, _SIDE)), (0, 1.5, 1.5))
    y = rng.permutation(_SAMPLES) % classes
    turned = np.array([ndimage.rotate(shapes[k], rng.uniform(0, 90), reshape=False) for k in y])
    shades = turned / turned.std() + rng.normal(scale=_NOISE, size=turned.shape)
    images = (255 * shades.clip(0, 1)).astype(np.uint8)
    names = tuple(map(str, range(classes)))
    return Dataset(name, preparing.principal(images), y, names, _SIDE**2, images)
