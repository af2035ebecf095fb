"""Fits to measured values: modes, ridges, units and missing cells."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import cryptrod

pytestmark = pytest.mark.filterwarnings("ignore::cryptrod.CryptrodWarning")

# With no stretch and no feedback, g is the law itself.
GAIN = {"growth": "gain*W", "stretchability": 0}


def values(quantity, value, sd, **others):
    return pd.DataFrame({"quantity": quantity, "value": value, "sd": sd} | others)


def warned(fit, words):
    return any(words in warning for warning in fit.warnings)


def test_two_modes_are_weighed_as_on_a_dense_grid():
    data = values("g_max", [0.46, 0.45, 0.47], 0.005)
    phi = (np.arange(1500) + 0.5) / 1000
    g_max = cryptrod.sweep("homeostasis", phi=phi).g_max.values
    log_likelihood = stats.norm.logpdf(data.value.to_numpy(), g_max[:, None], 0.005).sum(axis=1)
    total = special.logsumexp(log_likelihood)
    right = np.interp([0.05, 0.95], np.exp(log_likelihood - total).cumsum(), phi)

    fit = cryptrod.fit(data, {"phi": (0, 1.5)}, samples=1000, seed=1)
    np.testing.assert_allclose(fit.summary.loc["phi", ["lower", "upper"]], right, atol=0.006)
    assert fit.log_evidence == pytest.approx(total - np.log(1500), abs=0.1)
    assert warned(fit, "more than one mode")
    quick = cryptrod.fit(data, {"phi": (0, 1.5)}, samples=0, seed=1)
    assert warned(quick, "another mode") and quick.summary.lower["phi"] < 0.62 and quick.log_evidence is None


@pytest.mark.parametrize("others", [{}, {"gain": (0.3, 3)}])
def test_a_narrow_well_in_a_plateau_is_found(others):
    model = {"growth": "gain*W*(1-0.8*exp(-((s-where)/0.03)^2))", "phi": 0}
    s = [0.1, 0.2, 0.3]
    data = values("g", cryptrod.sweep("homeostasis", **model, gain=1, where=0.2, at=s).g.values, 0.04, s=s)
    fit = cryptrod.fit(data, {"where": (0, 7)} | others, **model, gain=None if others else 1, samples=0, seed=1)
    assert fit.best["where"] == pytest.approx(0.2, abs=0.005) and fit.deviance < 0.01 and not warned(fit, "misfit")


def test_the_curvature_is_not_trusted_along_a_bent_ridge():
    data = values("sloughing_rate", [0.11, 0.115, 0.108], 0.005)
    for seed in range(3):
        fit = cryptrod.fit(data, {"k": (100, 5000), "phi": (0, 1.5)}, samples=0, seed=seed)
        assert warned(fit, "along a ridge") and fit.summary.lower["k"] < 700 and fit.summary.upper["k"] > 3000


def test_values_under_two_conditions_are_fitted_together():
    crypts = cryptrod.sweep("homeostasis", k=700, phi=[0.2, 0.9], at=[0.3])
    rows = [("depth", np.nan, own.depth, own.phi) for own in (crypts.sel(phi=0.2), crypts.sel(phi=0.9))]
    rows += [("sloughing_rate", np.nan, crypts.sloughing_rate[1], 0.9), ("g", 0.3, crypts.g[0, 0], 0.2)]
    table = pd.DataFrame([(name, *map(float, rest)) for name, *rest in rows], columns=["quantity", "s", "value", "phi"])
    fit = cryptrod.fit(table.assign(sd=1e-3), {"k": (100, 3000)}, samples=0, seed=0)
    assert fit.best["k"] == pytest.approx(700, rel=0.01) and fit.deviance < 0.1
    assert fit.posterior is None and len(fit.crypts) == 2
    fit.plot()


def test_stable_only_keeps_to_stable_crypts():
    unstable = cryptrod.sweep("homeostasis", k=6000, phi=0, stability=True)
    assert unstable.n_unstable > 0
    data = values("nx_base", [unstable.nx_base.item()], 1.0)
    any_crypt, stable = (
        cryptrod.fit(data, {"k": (500, 8000)}, phi=0, samples=0, seed=0, stable_only=only) for only in (False, True)
    )
    assert any_crypt.stable is False and warned(any_crypt, "unstable")
    assert stable.stable and stable.deviance > any_crypt.deviance


@pytest.mark.parametrize(("column", "hours"), [("days", 24), ("time (min)", 1 / 60)])
def test_a_time_course_is_in_its_own_units(column, hours):
    t = np.array([0.5, 1.0, 2.0])
    stress = cryptrod.sweep("growth", phi=0, t=t).n_base.values
    data = values("n_base", stress, 1e-3, **{column: 12 * t / hours})
    fit = cryptrod.fit(data, {"growth_time": (4, 40)}, job="growth", phi=0, samples=0, seed=0)
    assert fit.best["growth_time"] == pytest.approx(12, rel=0.02) and fit.deviance < 1
    np.testing.assert_allclose(fit.predict().hours, 12 * t)
    fit.plot()


def test_a_time_that_is_not_recognised_is_warned_of():
    with pytest.warns(cryptrod.CryptrodWarning, match="'visit', so every row is fitted at the default final time"):
        cryptrod.fit(values("n_base", [-0.4], 0.1, visit=2), {"label_scale": (1, 2)}, job="growth", samples=0)


@pytest.mark.parametrize(("column", "unit"), [("s (µm)", 1), ("distance_mm", 1000)])
def test_a_place_in_real_units_moves_with_the_size_of_the_crypt(column, unit):
    s_um = np.array([10.0, 20.0, 30.0])
    data = values("g", np.exp(-((s_um / 90 / 0.24) ** 2)), 0.01, **{column: s_um / unit})
    fit = cryptrod.fit(data, {"crypt_size": (60, 130)}, phi=0, samples=0, seed=0)
    assert fit.best["crypt_size"] == pytest.approx(90, abs=0.1)


def test_rows_without_sd_have_their_noise_fitted():
    measured = np.random.default_rng(0).normal(0.7, 0.05, 30)
    fit = cryptrod.fit({"quantity": "g_base", "value": measured}, {"gain": (0, 2)}, **GAIN, samples=0, seed=0)
    assert fit.best == pytest.approx({"gain": measured.mean(), "noise_sd": measured.std()}, rel=0.01)
    assert fit.aic == pytest.approx(4 - 2 * stats.norm.logpdf(measured, *fit.best.values()).sum(), abs=0.01)
    width = fit.summary.upper["gain"] - fit.summary.lower["gain"]
    assert width == pytest.approx(2 * 1.645 * measured.std() / np.sqrt(30), rel=0.03) and not fit.warnings


def test_an_empty_row_is_dropped_and_a_lone_animal_is_kept(tmp_path):
    text = "group,quantity,value,sd\na,g_base,0.7,0.02\nb,g_base,,\nc,g_base,0.8,\nTotal,g_base,0.7,0.02\n"
    (tmp_path / "data.csv").write_text(text)
    with pytest.warns(cryptrod.CryptrodWarning) as record:
        fit = cryptrod.fit("data.csv", {"gain": (0, 2)}, **GAIN, noise_sd=0.04, samples=0, seed=0)
    said = " ".join(str(warning.message) for warning in record)
    assert "line 3: the row has no measurement" in said and "line 5: the last row is labelled 'Total'" in said
    assert fit.best == pytest.approx({"gain": (8 * 0.7 + 0.8) / 9}, abs=1e-3)
    assert 0.7 < cryptrod.fit("data.csv", {"gain": (0, 2)}, **GAIN, samples=0, seed=0).best["gain"] < 0.72


def test_a_row_beyond_the_top_is_refused_after_a_few_crypts(monkeypatch):
    tried = []
    monkeypatch.setattr("cryptrod._progress.Progress.__call__", lambda self, done, total: tried.append(done))
    with pytest.raises(ValueError, match="row 2: .*beyond the top"):
        cryptrod.fit(values("g", [1, 0], 0.1, s=[0, 9]), {"phi": (0, 1)}, job="recovery", t=0.1, perturb=0.001)
    assert max(tried) <= 32
