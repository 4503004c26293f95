"""Varied data sets, drawn by code that shares nothing with the library."""

import numpy as np
import pandas as pd


def varied_data(seed):
    """A data frame and its formula: n from 40 to 800, any α, 0-4 covariates, varied censoring."""
    rng = np.random.default_rng(seed)
    n, p = int(40 * 20 ** rng.random()), rng.integers(5)
    alpha = rng.choice([1e-9, 1, rng.random(), rng.random()])
    draws = [rng.normal(size=n), 1.0 * (rng.random(n) < 0.4), rng.exponential(size=n)]
    draws.append(rng.integers(4, size=n) - 1.5)
    data = pd.DataFrame({f"x{j}": draws[j] for j in rng.permutation(4)[:p]}, index=range(n))
    risk = np.exp(rng.uniform(-0.8, 1) + data.to_numpy() @ rng.normal(0, 0.5, p))
    cdf = -np.expm1(alpha * np.log(rng.random(n))) * (1 + alpha * risk) / (alpha * risk)
    lifetime = np.full(n, np.inf)
    lifetime[cdf < 1] = (-np.log1p(-cdf[cdf < 1])) ** rng.uniform(0.2, 1.3)
    follow_up = 1.5 * 20 ** rng.random()
    censor = follow_up * (rng.exponential(size=n) if rng.random() < 0.5 else rng.random(n))
    formula = " + ".join(data.columns) or "1"
    data["time"] = np.minimum(lifetime, censor) * 10 ** rng.uniform(-2, 3)
    data["event"] = lifetime < censor
    return data, formula
