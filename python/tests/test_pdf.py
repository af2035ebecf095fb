"""A PDF, as another program renders it, is the same picture as the PNG."""

import subprocess

import matplotlib.image
import numpy as np
import pytest
from scipy.ndimage import uniform_filter

import cryptrod


def rendered(pdf, shape):
    size = ["-scale-to-x", str(shape[1]), "-scale-to-y", str(shape[0])]
    subprocess.run(["pdftoppm", "-png", "-singlefile", *size, pdf, "rendered"], check=True)
    return matplotlib.image.imread("rendered.png")[..., :3]


def worst_difference(first, second):
    """Over patches of about a letter's size, since renderers shade edges differently."""
    return np.abs(uniform_filter(first - second, size=(15, 15, 1))).max()


@pytest.mark.parametrize(
    "result",
    [
        lambda: cryptrod.sweep("homeostasis", k="log:300:5000:8", phi="lin:0:1:8", l=4, stability=True),
        lambda: cryptrod.solve("homeostasis", l=4, samples=101),
    ],
    ids=["map", "crypt"],
)
def test_a_pdf_looks_like_the_png(result):
    result = result()
    cryptrod.plot(result, out="picture.png")
    cryptrod.plot(result, out="picture.pdf")
    cryptrod.plot(result, out="other.pdf", title="Another title")
    png = matplotlib.image.imread("picture.png")[..., :3]
    assert worst_difference(rendered("picture.pdf", png.shape), png) < 0.2
    assert worst_difference(rendered("other.pdf", png.shape), png) > 0.3
