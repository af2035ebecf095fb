"""Label in a crypt that changes, and fits to treated animals."""

import numpy as np
import pandas as pd
import pytest

import cryptrod

CELLS = np.arange(1, 25)
CRYPT = {"l": 4, "sigma_w": 0.5, "growth_time": 6}
RIGID = CRYPT | {"phi": 0, "stretchability": 0}
DRUG = {"job": "recovery", "treatment": "g * (1 - kill * between(hours, 6, until))"}
BACKENDS = ["cpu", "gpu", "reference"]


def fractions(**keywords):
    return cryptrod.labelled(cell=CELLS, **keywords).fraction.values


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_full_block_only_delays_the_label(backend):
    blocked = fractions(hours=[3, 9, 20], kill=1, until=12, backend=backend, **DRUG, **RIGID)
    assert blocked == pytest.approx(fractions(hours=[3, 6, 14], **RIGID), abs=1e-3)


def test_a_pulse_marks_by_the_rate_just_before_it():
    pulses = fractions(hours=10, label_time=[1, 1.5, 2, 2.5], kill=1, until=12, label_spread=0.7, **DRUG, **RIGID)
    assert pulses[0] == pytest.approx(fractions(hours=4, label_spread=0.7, **RIGID), abs=1e-3)
    assert not pulses[1:3].any()
    assert pulses[3] == pytest.approx(fractions(hours=10, label_spread=0.7, **RIGID), abs=1e-3)


def test_the_hours_of_a_dose_follow_each_crypts_own_clock():
    crypt = RIGID | {"growth_time": [4, 9]}
    assert fractions(hours=20, kill=1, until=12, **DRUG, **crypt) == pytest.approx(
        fractions(hours=14, **crypt), abs=1e-3
    )
    swept = cryptrod.sweep(t=2, rho=10, kill=1, until=7, self_check=False, **DRUG, **crypt)
    steady = float(cryptrod.sweep("homeostasis", rho=10, **RIGID).sloughing_rate)
    assert swept.grown.values == pytest.approx(steady * np.array([2 - 1 / 4, 2 - 1 / 9]), abs=1e-3)


@pytest.mark.parametrize(
    "case",
    [
        {"job": "recovery", "treatment": "g + 0.4 * between(origin, 0.5, 0.8)", "shed_rate": 0.3, "l": 3},
        {"job": "recovery", "injury_to": 0.3, "injury_start": 0.2, "l": 3},
        {"job": "development", "k": 200, "shed_length": 1.2},
    ],
)
def test_label_agrees_with_the_reference_path(case):
    keywords = {"hours": 24, "label_time": [0, 0.7], **case}
    found = fractions(backend="cpu", **keywords)
    assert np.nanmax(found, axis=1).min() > 0.1
    assert found == pytest.approx(fractions(backend="reference", **keywords), abs=2e-3, nan_ok=True)


def test_an_untreated_condition_is_the_steady_crypt():
    assert (fractions(hours=[2, 5000], kill=0, until=12, **DRUG, **CRYPT) == fractions(hours=[2, 5000], **CRYPT)).all()
    with pytest.raises(ValueError, match="start the treatment later"):
        fractions(hours=2, label_time=-1, kill=1, until=12, **DRUG)


def test_healthy_and_treated_animals_give_the_strength_and_the_length_of_a_dose():
    def simulated(hours, kill):
        truth = cryptrod.labelled(hours=hours, cell=CELLS, kill=kill, until=14, **DRUG, **RIGID).fraction
        counts = truth.to_dataframe().reset_index().assign(cells=100_000)
        return counts.assign(labelled=(counts.pop("fraction") * counts.cells).round())

    data = [simulated([2, 30], 0).assign(kill=0), simulated([10, 20], 0.7)]
    free = {"kill": (0.3, 1), "until": (8, 18), "growth_time": (5, 8)}
    crypt = {name: value for name, value in RIGID.items() if name not in free}
    fit = cryptrod.fit(data, free, samples=0, seed=1, background=1e-6, **DRUG, **crypt)
    assert fit.best == pytest.approx({"kill": 0.7, "until": 14, "growth_time": 6}, rel=0.01)
    assert fit.verified


def test_a_free_shedding_rate_frees_the_length():
    drug = {"job": "recovery", "treatment": "g * step(hours - 24)", "l": 3}
    length = float(cryptrod.sweep(shed_rate=0.5, t=2, self_check=False, **drug).length)
    data = pd.DataFrame({"quantity": ["length"] * 2, "hours": 48, "value": length, "sd": 0.002})
    fit = cryptrod.fit(data, {"shed_rate": (0.2, 1)}, samples=0, seed=1, **drug)
    assert fit.best["shed_rate"] == pytest.approx(0.5, abs=0.02)
