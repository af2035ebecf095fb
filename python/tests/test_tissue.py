"""The delay, the material and the jobs in time."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cryptrod

SOFT = {"l": 3, "stiffness": "1 - soft * W"}


@pytest.mark.parametrize("name", ["delay", "time", "stiffness", "curvature", "perturb", "distance"])
def test_a_word_of_the_law_keeps_its_keyword(name):
    plain = cryptrod.sweep("growth", t=0.1, growth="W * a + n", a=[0.5, 2])
    law = f"W * {name} + n"
    Path("law.toml").write_text(f"growth = '{law}'")
    for given in ({"growth": law, name: [0.5, 2]}, {"config": "law.toml", name: "0.5, 2"}):
        own = cryptrod.sweep("growth", t=0.1, **given)
        assert own.g_base.dims == (name,)
        np.testing.assert_array_equal(own.g_base, plain.g_base)
    assert cryptrod.verify(own, sample=1).passed


def test_a_result_brings_its_material_to_verify_and_to_a_rerun():
    crypts = cryptrod.sweep("homeostasis", delay=[0, 0.2], soft=[0, 0.5], at=[0], **SOFT)
    assert crypts.stiffness.sel(soft=0.5).values.ravel().tolist() == [0.5, 0.5]
    assert crypts.sensed_stress.attrs["long_name"] == "sensed stress"
    assert cryptrod.verify(crypts.sel(delay=0.2, soft=0.5)).passed
    with pytest.warns(cryptrod.CryptrodWarning, match="using the stiffness"):
        again = cryptrod.sweep("homeostasis", points=crypts)
    np.testing.assert_allclose(again.m_base, crypts.m_base.values.ravel(), rtol=2e-4)
    with pytest.raises(ValueError, match=r"stiffness= is out of bounds at s = 0\.0"):
        cryptrod.solve("homeostasis", soft=1.5, **SOFT)


def test_a_pulse_labels_by_the_sensed_stress():
    cells = np.arange(1, 9)
    pulse = cryptrod.labelled(hours=0, cell=cells, delay=0.5).fraction
    growth = cryptrod.solve("homeostasis", at=(cells - 0.5) * 0.08, delay=0.5).g
    np.testing.assert_allclose(pulse, growth.clip(0, 1), atol=1e-3)


def test_a_fit_finds_a_delay_and_a_softness():
    truth = cryptrod.solve("homeostasis", at=[0.1, 0.3], delay=0.3, soft=0.4, **SOFT)
    rows = [(name, s, truth[name].sel(s=s).item()) for name in ("sensed_stress", "m") for s in (0.1, 0.3)]
    data = pd.DataFrame(rows, columns=["quantity", "s", "value"]).assign(sd=0.002)
    fit = cryptrod.fit(data, {"delay": (0.1, 0.6), "soft": (0.2, 0.6)}, samples=0, seed=0, **SOFT)
    assert fit.best == pytest.approx({"delay": 0.3, "soft": 0.4}, abs=0.01)
    assert fit.verified


def test_the_jobs_in_time_give_datasets_and_the_frames_before_a_snap():
    grown = cryptrod.sweep("development", t=1, shedding="c * l", c=[0, 0.05])
    np.testing.assert_allclose(grown.sloughing_rate, grown.c * grown.length, atol=1e-3)
    assert cryptrod.solve("recovery", l=2, t=1, injury_to=0.2).distance_max > 0.01
    with pytest.raises(cryptrod.SolverError, match=r"t_snap = 0\.2") as stopped:
        cryptrod.solve("recovery", k=3000, phi=0.2, injury_to=0.5, injury_factor=2, t=0.3, frames=4, samples=2)
    assert stopped.value.result.t.max() == pytest.approx(0.2)
