"""Sobol indices. Without stretch or feedback, sloughing is the integral of g, so its indices are known."""

import numpy as np
import pytest

import cryptrod

# Sloughing is a constant times 1 + a + b·c, whose variance is 19/144.
KNOWN = {"growth": "W*(1 + a + b*c)", "stretchability": 0, "phi": 0, "of": "sloughing_rate"}
UNIT = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}


@pytest.fixture(scope="module")
def indices():
    return cryptrod.sensitivity("homeostasis", vary=UNIT | {"k": (300, 900)}, seed=0, **KNOWN)


def test_known_indices_are_met(indices):
    own = indices.sel(quantity="sloughing_rate")
    assert own.method == "sobol" and own.failed == 0
    np.testing.assert_allclose(own.S1, np.array([12, 3, 3, 0]) / 19, atol=0.01)
    np.testing.assert_allclose(own.ST, np.array([12, 4, 4, 0]) / 19, atol=0.01)
    assert (own.S1_conf[:3] > 0).all()


def test_the_same_seed_gives_the_same_indices():
    first, second = (cryptrod.sensitivity(vary=UNIT, samples=32, seed=0, **KNOWN) for _ in range(2))
    assert first.equals(second)


def test_many_failures_change_the_method_and_are_reported():
    # Only the points with c above 0.3 have a law, and those have the indices of a + b.
    law = {"growth": "W*(1 + a + b + 0*sqrt(c - 0.3))"}
    with pytest.warns(cryptrod.CryptrodWarning, match="too many for Sobol's design"):
        own = cryptrod.sensitivity(vary=UNIT, samples=512, seed=0, **KNOWN | law).isel(quantity=0)
    assert own.method == "rbd_fast" and own.failed == pytest.approx(0.3, abs=0.02) and own.ST.isnull().all()
    np.testing.assert_allclose(own.S1, [0.5, 0.5, 0], atol=0.06)


def test_an_inert_parameter_gets_no_bias_from_rbd_fast():
    law = {"growth": "W*(1 + a + 0*b + 0*sqrt(c - 0.3))"}
    with pytest.warns(cryptrod.CryptrodWarning, match="too many for Sobol's design"):
        found = [cryptrod.sensitivity(vary=UNIT, samples=128, seed=seed, **KNOWN | law) for seed in range(4)]
    assert np.mean([own.S1.sel(parameter=["b", "c"]) for own in found]) == pytest.approx(0, abs=0.02)


def test_a_result_that_varies_only_within_the_tolerance_is_constant():
    vary = {"k": (300, 1500), "rho": (5, 20)}
    with pytest.warns(cryptrod.CryptrodWarning, match="constant within the tolerance"):
        own = cryptrod.sensitivity("growth", vary=vary, of="ln_gamma_base", phi=0, samples=16, seed=0)
    assert own.method == "constant" and own.ST.isnull().all()


def test_the_bar_chart_is_drawn(indices, tmp_path):
    assert cryptrod.plot(indices).data.startswith(b"\x89PNG")
    cryptrod.plot(indices, title="What sets sloughing", out="indices.svg")
    assert "What sets sloughing" in (tmp_path / "indices.svg").read_text()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"of": "dept"}, "depth"), ({"samples": 1000}, "power of 2"), ({"k": 5}, "both varies and is set")],
)
def test_a_bad_request_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        cryptrod.sensitivity(**{"vary": {"k": (100, 900)}, "of": "depth"} | keywords)
