"""How often the 90 % intervals of a fit cover the parameters that made its simulated counts.

Usage: python benches/interval_coverage.py {binomial,animals} [TRIALS [SAMPLES]]
"""

import sys
import warnings

import numpy as np
import pandas as pd

import cryptrod

PRIORS = {
    "binomial": {"phi": (0.2, 1.2), "sigma_w": (0.3, 0.9), "growth_time": (3.0, 20.0)},
    # Three mice, each with its own clock, whose counts are overdispersed.
    "animals": {"phi": (0.2, 1.2), "growth_time": (3.0, 20.0), "overdispersion": (0.0, 0.15)},
}
MICE = "abc"
CELLS_SCORED = 40


def simulated_counts(truth: dict[str, float], rng: np.random.Generator) -> pd.DataFrame:
    fractions = cryptrod.labelled(
        hours=[2, 10], cell=np.arange(1, 25), job="homeostasis", background=0.01, progress=False, **truth
    ).fraction
    counts = fractions.to_dataframe().reset_index()[["hours", "cell", "fraction"]].assign(cells=CELLS_SCORED)
    chances = counts.pop("fraction").to_numpy()
    if "overdispersion" in truth:
        size = 1 / truth["overdispersion"] - 1
        chances = rng.beta(chances * size, (1 - chances) * size)
    return counts.assign(labelled=rng.binomial(CELLS_SCORED, chances))


def trial(kind: str, seed: int, samples: int) -> pd.Series:
    """The truth is drawn from the prior, so that a right posterior covers it in exactly 90 % of all trials."""
    rng = np.random.default_rng(seed)
    free = PRIORS[kind]
    truth = {name: rng.uniform(*ends) for name, ends in free.items()}
    if kind == "binomial":
        fit = cryptrod.fit(simulated_counts(truth, rng), free, samples=samples, seed=seed)
    else:
        del truth["growth_time"]
        clocks = {mouse: rng.uniform(*free["growth_time"]) for mouse in MICE}
        mice = [
            simulated_counts(truth | {"growth_time": own}, rng).assign(mouse=mouse) for mouse, own in clocks.items()
        ]
        truth |= {f"growth_time[{mouse}]": own for mouse, own in clocks.items()}
        fit = cryptrod.fit(mice, free, separate={"growth_time": "mouse"}, samples=samples, seed=seed)
    summary = fit.summary.loc[list(truth)]
    return pd.Series(truth).between(summary["lower"], summary["upper"])


def main(kind: str, trials: int = 40, samples: int = 500) -> None:
    warnings.simplefilter("ignore", cryptrod.CryptrodWarning)
    covered = pd.DataFrame([trial(kind, seed, samples) for seed in range(trials)])
    for name, count in covered.sum().items():
        print(f"{name}: {count} of {trials}")
    print(f"all: {covered.to_numpy().mean():.0%}")


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "binomial", *map(int, sys.argv[2:]))
