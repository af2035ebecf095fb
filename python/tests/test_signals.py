"""Signals as microscopes give them."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import cryptrod

S = np.linspace(0, 1, 21)
W = np.exp(-((S / 0.24) ** 2))


def test_a_signal_in_grey_values_is_warned_of_unless_the_law_scales_it():
    with pytest.warns(cryptrod.CryptrodWarning, match="the signal peaks at 200"):
        cryptrod.sweep("growth", k=900, wnt=(S, 200 * W), t=0.001)
    with warnings.catch_warnings(action="error"):
        cryptrod.sweep("growth", k=900, wnt=(S, 200 * W), growth="W / 200", t=0.001)


@pytest.mark.parametrize(
    ("header", "unit", "warning"),
    [("Distance_(microns),Gray_Value", 125, "s is in µm"), ("X,Y", 1, "X is taken as s")],
)
def test_the_headers_of_imagej_are_read(header, unit, warning):
    np.savetxt("plot.csv", np.c_[S * unit, W], delimiter=",", header=header, comments="")
    with pytest.warns(cryptrod.CryptrodWarning, match=warning):
        found = cryptrod.sweep("homeostasis", k=900, wnt="plot.csv")
    assert found.sloughing_rate == pytest.approx(cryptrod.sweep("homeostasis", k=900, wnt=(S, W)).sloughing_rate.item())


def test_x_and_y_yield_to_the_proper_columns_and_pixels_are_refused():
    with pytest.warns(cryptrod.CryptrodWarning, match="ignoring the unknown column '[xy]'"):
        found = cryptrod.sweep("homeostasis", k=900, wnt={"x": 2 * S, "y": 2 * W, "s": S, "W": W})
    assert found.depth == cryptrod.sweep("homeostasis", k=900, wnt=(S, W)).depth
    Path("plot.csv").write_text("Distance_(pixels),Gray_Value\n0,200\n1,100\n2,50\n")
    with pytest.raises(ValueError, match="in pixels"):
        cryptrod.sweep("homeostasis", k=900, wnt="plot.csv")
