"""Fits to simulated counts, whose true parameters are known."""

import pickle
import signal
import threading

import arviz
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import cryptrod

pytestmark = pytest.mark.filterwarnings("ignore::cryptrod.CryptrodWarning")

TRUTH = {"phi": 0.6, "growth_time": 8.0}
FREE = {"phi": (0, 1.5), "growth_time": (2, 40)}
# These leave the crypt as it is, so a whole batch needs one solve.
CLOCK = {"growth_time": (2, 20)}
PLACES = {"hours": [2, 10], "cell": np.arange(1, 21)}


def simulated_counts(seed, cells=60, overdispersion=0, **parameters):
    rng = np.random.default_rng(seed)
    fractions = cryptrod.labelled(**PLACES | TRUTH | parameters).fraction
    table = fractions.to_dataframe().reset_index()[["hours", "cell", "fraction"]].assign(cells=cells)
    chances = table.pop("fraction")
    if overdispersion:
        size = 1 / overdispersion - 1
        chances = rng.beta(chances * size, (1 - chances) * size)
    return table.assign(labelled=rng.binomial(cells, chances))


def warned(fit, words):
    return any(words in warning for warning in fit.warnings)


@pytest.fixture(scope="module")
def counts():
    return simulated_counts(0)


@pytest.fixture(scope="module")
def fit(counts):
    return cryptrod.fit(counts, FREE, samples=500, seed=1)


def test_uniform_growth_labels_every_cell_alike_at_all_times():
    labelled = cryptrod.labelled(hours=[0, 5], cell=[1, 9], growth="0.1", stretchability=0, label_scale=[2, 20])
    np.testing.assert_allclose(labelled.fraction.sel(label_scale=2), 0.2, atol=1e-6)
    np.testing.assert_allclose(labelled.fraction.sel(label_scale=20), 1)


def test_the_deviance_is_twice_the_log_likelihood_ratio(counts, fit):
    chances = cryptrod.labelled(hours=[2, 10], cell=np.arange(1, 21), **fit.best).fraction.values.ravel()
    ours, perfect = (
        stats.binom.logpmf(counts.labelled, counts.cells, own).sum()
        for own in (chances.clip(0.01, 0.99), counts.labelled / counts.cells)
    )
    assert fit.deviance == pytest.approx(2 * (perfect - ours), abs=0.02)
    assert fit.aic == pytest.approx(4 - 2 * ours, abs=0.02)
    assert (fit.predict().residual ** 2).sum() == pytest.approx(fit.deviance)


def test_the_best_crypt_is_checked(fit):
    assert fit.verified and fit.stable and fit.failed == 0
    assert 0 < fit.reference_gap < 1e-3


def test_the_intervals_and_the_evidence_are_those_of_a_dense_grid(counts, fit):
    # The cells of a grid on the scale of the prior, over the part that holds the posterior.
    shares = {"phi": np.linspace(0.1, 0.7, 91), "growth_time": np.linspace(0.25, 0.75, 91)}
    axes = {"phi": 1.5 * shares["phi"], "growth_time": 2 * 20 ** shares["growth_time"]}
    chances = cryptrod.labelled(**PLACES, **axes, background=0.01).fraction.values.reshape(91, 91, -1)
    log_likelihood = stats.binom.logpmf(counts.labelled, counts.cells, chances).sum(axis=-1)
    total = special.logsumexp(log_likelihood)
    assert fit.log_evidence == pytest.approx(total + np.log(0.6 / 90 * 0.5 / 90), abs=0.1)
    for name, other in (("phi", 1), ("growth_time", 0)):
        marginal = np.exp(log_likelihood - total).sum(axis=other)
        lower, upper = np.interp([0.05, 0.95], marginal.cumsum() - marginal / 2, axes[name])
        np.testing.assert_allclose(fit.summary.loc[name, ["lower", "upper"]], [lower, upper], atol=(upper - lower) / 20)
    assert not fit.warnings


def test_intervals_cover_the_truth_for_overdispersed_animals():
    truths = {"growth_time[a]": 5, "growth_time[b]": 12, "overdispersion": 0.05}
    free = CLOCK | {"overdispersion": (0, 0.3)}
    covered = []
    for seed in range(8):
        mice = [
            simulated_counts([seed, time], overdispersion=0.05, background=0.01, growth_time=time).assign(mouse=mouse)
            for mouse, time in (("a", 5), ("b", 12))
        ]
        fit = cryptrod.fit(mice, free, phi=0.6, separate={"growth_time": "mouse"}, samples=0, seed=seed)
        covered += list(pd.Series(truths).between(fit.summary.lower, fit.summary.upper))
        assert not warned(fit, "misfit") and not warned(fit, "unknown column")
    # At a true rate of 90 %, 17 or fewer of 24 has a chance of 1 %.
    assert sum(covered) >= 18
    rows = fit.predict()
    size = 1 / fit.best["overdispersion"] - 1
    ours = stats.betabinom.logpmf(rows.labelled, rows.cells, size * rows.predicted, size * (1 - rows.predicted))
    assert fit.aic == pytest.approx(6 - 2 * ours.sum())
    assert 0.5 < fit.deviance / fit.degrees_of_freedom < 1.5
    assert warned(cryptrod.fit(mice, CLOCK, phi=0.6, samples=0, seed=0), "misfit")
    # An animal that is new gets the mean of the others.
    mean = (fit.best["growth_time[a]"] + fit.best["growth_time[b]"]) / 2
    right = cryptrod.labelled(**PLACES, phi=0.6, growth_time=mean, background=0.01).fraction.values.ravel()
    np.testing.assert_allclose(fit.predict(mice[0].assign(mouse="c")).predicted, right, atol=2e-4)
    fit.plot()


def test_spreading_is_a_gaussian_mean_over_the_cells():
    # With uniform stretch and g = 0.2 - 0.02·s, 1/s moves linearly.
    crypt = {"growth": "0.2 - 0.02*s", "stretchability": 0, "k": 30, "l": 4, "growth_time": 10, "label_scale": 3}
    cell = np.arange(1, 51)
    plain, spread = cryptrod.labelled(hours=30, cell=cell, label_spread=[0, 1.1], **crypt).fraction.values
    s = (cell - 0.5) * 0.08
    origin = 1 / ((1 / s - 0.05) * np.exp(0.2 * 3) + 0.05)
    weights = stats.norm.pdf(cell, cell[:, None], 1.1 * np.sqrt((s - origin) / 0.08)[:, None])
    np.testing.assert_allclose(plain, 3 * (0.2 - 0.02 * origin), atol=1e-5)
    np.testing.assert_allclose(spread, weights @ plain / weights.sum(axis=1), atol=1e-5)


def test_the_spread_and_the_background_are_fitted():
    counts = simulated_counts(2, cells=3000, label_spread=1.2, background=0.04)
    fit = cryptrod.fit(counts, {"label_spread": (0, 3), "background": (0, 0.2)}, **TRUTH, samples=0, seed=0)
    assert fit.best == pytest.approx({"label_spread": 1.2, "background": 0.04}, rel=0.1)


def test_a_parameter_of_the_users_keeps_a_name_that_the_noise_has():
    law = {"growth": "W + background", "phi": 0}
    counts = simulated_counts(1, cells=5000, background=0.6, label_scale=0.5, **law)
    fit = cryptrod.fit(counts, {"background": (0, 1)}, growth_time=8, label_scale=0.5, samples=0, seed=0, **law)
    assert fit.best["background"] == pytest.approx(0.6, abs=0.02)


def test_the_verdict_does_not_depend_on_how_rows_are_split_or_padded():
    counts = simulated_counts(4, cells=40, hours=[2], cell=np.arange(1, 13))
    each = counts.loc[counts.index.repeat(counts.cells)]
    split = each.assign(cells=1, labelled=(each.groupby(level=0).cumcount() < each.labelled).astype(int))
    padded = pd.concat([counts, pd.DataFrame({"hours": 2, "cell": np.arange(25, 85), "cells": 40, "labelled": 0})])
    found = []
    for table in (counts, split, padded):
        fits = {law: cryptrod.fit(table, CLOCK, growth=law, samples=0, seed=0) for law in ("W", "0.9*W")}
        assert all(warned(fit, "misfit is far above the noise") for fit in fits.values())
        found.append(cryptrod.compare(fits).scaled_delta["W"])
    assert found[0] > 1 and found == pytest.approx([found[0]] * 3, rel=0.01)


def test_clean_counts_of_many_cells_are_no_misfit():
    fit = cryptrod.fit(simulated_counts(0, cells=500), CLOCK, phi=0.6, samples=0, seed=0)
    assert fit.deviance > 4 * fit.degrees_of_freedom and fit.dispersion < 2 and not fit.warnings


def test_a_wide_range_does_not_put_a_parameter_on_its_bound():
    fit = cryptrod.fit(simulated_counts(0), {"label_scale": (0, 1000)}, **TRUTH, samples=0, seed=0)
    assert fit.best["label_scale"] == pytest.approx(1, abs=0.2) and not fit.warnings


def test_the_parameters_give_the_fitted_crypt(fit):
    crypt = cryptrod.solve("homeostasis", **fit.parameters)
    assert crypt.rho == 10 and crypt.depth == pytest.approx(fit.crypts[0].depth.item(), rel=1e-4)


def test_other_times_are_predicted(counts, fit):
    later = simulated_counts(5, hours=[24])
    rows = fit.predict(later)
    right = cryptrod.labelled(hours=24, cell=PLACES["cell"], background=0.01, **fit.best).fraction
    np.testing.assert_allclose(rows.predicted, right, atol=2e-4)
    assert (rows.lower <= rows.upper).all() and (rows.upper - rows.lower).max() > 0.01
    chemical = cryptrod.fit(counts, CLOCK, growth="W", samples=0, seed=0)
    ranking = cryptrod.compare({"chemical": chemical, "feedback": fit}, held_out=later)
    assert list(ranking.index) == ["feedback", "chemical"] and ranking.held_out_delta["chemical"] > 10
    assert ranking.held_out_deviance["feedback"] == pytest.approx((rows.residual**2).sum().item())


def test_a_profile_is_the_least_deviance_at_each_value(counts, fit):
    profile = fit.profile("phi")
    assert profile.deviance.min() == pytest.approx(fit.deviance, abs=0.05)
    end = profile.isel(phi=0)
    held = cryptrod.fit(counts, {"growth_time": (2, 40)}, phi=end.phi.item(), samples=0, seed=0)
    assert end.deviance == pytest.approx(held.deviance, abs=0.05) and held.deviance > fit.deviance + 4
    assert end.growth_time == pytest.approx(held.best["growth_time"], rel=0.01)


def test_a_fit_resumes_from_its_file(counts, tmp_path):
    def run(samples=100, **keywords):
        return cryptrod.fit(counts, CLOCK, **{"phi": 0.6, "samples": samples, "out": "mice.fit"} | keywords)

    first = run()
    whole = (tmp_path / "mice.fit").read_bytes()
    (tmp_path / "mice.fit").write_bytes(whole[: len(whole) * 3 // 4])
    resumed, again, longer = run(), run(), run(2000)
    assert resumed.posterior.equals(first.posterior) and again.posterior.equals(first.posterior)
    assert again.solves == 1 < resumed.solves < first.solves / 2
    assert longer.summary.effective_samples.min() >= 3000 > first.summary.effective_samples.min()
    with pytest.raises(ValueError, match="holds a fit of other data.*force=True"):
        run(phi=0.7)
    assert run(0, phi=0.7, force=True).best != first.best
    counts.to_csv("counts.csv")
    with pytest.raises(ValueError, match="not the file of a fit"):
        run(out="counts.csv", force=True)


def test_ctrl_c_keeps_what_has_been_found(counts, monkeypatch, capfd):
    def interrupt_late(self, done, total):
        if done > 1000:
            signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as caught:
        patch.setattr(cryptrod._progress.Progress, "__call__", interrupt_late)
        cryptrod.fit(counts, CLOCK, phi=0.6, samples=0, seed=3)
    assert "The best fit so far has growth_time = " in caught.value.__notes__[0] and capfd.readouterr() == ("", "")
    resumed, fresh = (cryptrod.fit(counts, CLOCK, phi=0.6, samples=0, seed=3) for _ in range(2))
    assert resumed.best == fresh.best and resumed.solves < fresh.solves - 1000


def test_label_is_followed_for_any_time():
    late = cryptrod.labelled(hours=np.linspace(100, 1e5, 1000), cell=np.arange(1, 61)).fraction
    # In the end every cell descends from the base.
    np.testing.assert_allclose(late[-1], cryptrod.solve("homeostasis").g_base, atol=2e-4)


def test_ctrl_c_stops_a_long_labelling():
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        cryptrod.labelled(hours=np.arange(1e5), cell=1, label_spread=np.linspace(1, 2, 1000))


def test_the_same_seed_gives_the_same_answer(counts):
    first, again, other = (cryptrod.fit(counts, CLOCK, phi=0.6, samples=50, seed=seed) for seed in (1, 1, 2))
    assert again.best == first.best and again.posterior.equals(first.posterior)
    assert not other.posterior.equals(first.posterior)


def test_a_fit_can_be_pickled(fit):
    assert pickle.loads(pickle.dumps(fit)).predict().equals(fit.predict())


def test_arviz_reads_the_posterior(fit):
    assert arviz.summary(fit.posterior, round_to="none")["mean"]["phi"] == pytest.approx(fit.posterior.phi.mean())
    assert fit.posterior.sizes["draw"] == 500


def test_the_figure_has_the_data_the_crypt_and_the_posterior(fit):
    figure = fit.plot()
    assert {"After 2 h", "After 10 h", "The best crypt"} <= {axes.get_title() for axes in figure.axes}
    assert len(figure.axes) == 2 + 2 + 3
    figure.savefig("fit.png")


def test_a_parameter_of_the_users_law_is_fitted():
    counts = simulated_counts(3, cells=5000, growth="gain*W", gain=0.7)
    fit = cryptrod.fit(counts, {"gain": (0.2, 1.5)}, growth="gain*W", growth_time=8, samples=0, seed=0)
    assert fit.best["gain"] == pytest.approx(0.7, abs=0.02)


def test_doubts_are_warned_of(counts):
    with pytest.warns(cryptrod.CryptrodWarning) as record:
        cryptrod.fit(counts, {"growth_time": (20, 40)}, samples=0, seed=0)
    said = " ".join(str(warning.message) for warning in record)
    assert "growth_time sits on its lower bound" in said and "misfit is far above the noise" in said
    depth = {"quantity": ["depth"] * 2, "value": [6.4, 6.4], "sd": [0.1, 0.1]}
    assert warned(cryptrod.fit(depth, {"label_scale": (0.5, 2)}, samples=0, seed=0), "label_scale is not determined")


def test_aic_prefers_the_law_that_made_the_data(counts, fit):
    chemical = cryptrod.fit(counts, {"growth_time": (2, 40)}, growth="W", samples=0, seed=0)
    ranking = cryptrod.compare({"chemical": chemical, "feedback": fit})
    assert list(ranking.index) == ["feedback", "chemical"] and ranking.delta["chemical"] > 10
    with pytest.raises(ValueError, match="different data"):
        cryptrod.compare({"all": fit, "some": cryptrod.fit(counts[:9], CLOCK, samples=0)})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hours,cell,labelled,cells\n2,1,3,10\n2,2,11,10\n", "line 3: labelled is 11, but there are only 10"),
        ("Hours;Cell;Labeled;Cells\r\n2;1;0,5;10\r\n", "line 2: labelled is 0.5"),
        ("hours,cell,labelled,cells\n-2,1,3,10\n", "line 2: .*hours"),
        ("hours,cell,labelled,cells\n2,900,3,10\n", "line 2: .*beyond the top"),
        ("quantity,value,sd\ndepth,6,0\n", "line 2: sd is 0"),
        ("quantity,value,sd\ng,1,0.1\n", "line 2: .*give its s or cell"),
        ("quantity,value,sd,time\ndepth,6,1,3\n", "time has no unit"),
        ("quantity,value,sd,hours\ndepth,6,1,3\n", "homeostasis has no time"),
        ("quantity,value,sd,s (px)\ng,1,1,3\n", "takes no unit from its header"),
        ("hours,cell\n2,1\n", "needs either"),
    ],
)
def test_an_impossible_row_is_named(tmp_path, text, message):
    (tmp_path / "data.csv").write_bytes(text.encode())
    with pytest.raises(ValueError, match=message):
        cryptrod.fit("data.csv", FREE, samples=0)


@pytest.mark.parametrize(
    ("free", "keywords", "message"),
    [
        ({"ph": (0, 1)}, {}, "did you mean phi"),
        ({"k": (-1, 10)}, {}, "k is -1"),
        ({"k": (10, 1)}, {}, "low < high"),
        ({"k": (1, 10)}, {"k": 5}, "both free and set"),
        ({}, {}, "give each parameter its range"),
        (FREE, {"background": 0.7}, "background is 0.7"),
        ({"overdispersion": (0, 1)}, {}, "overdispersion is 1"),
        (FREE, {"label_spread": -1}, "label_spread is -1"),
        (FREE, {"separate": {"phi": "mouse"}}, "no labels in a column of that name"),
        (FREE, {"separate": {"k": "hours"}}, "k is separate, but not free"),
        (FREE, {"samples": -1}, "samples is -1"),
    ],
)
def test_a_bad_request_is_refused(counts, free, keywords, message):
    with pytest.raises(ValueError, match=message):
        cryptrod.fit(counts, free, **keywords)
