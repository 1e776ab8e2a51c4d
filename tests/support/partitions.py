"""Simulated tests for Dask."""

import numpy as np
import pandas as pd
import pytest

dd = pytest.importorskip("dask.dataframe")


def simulated(size=6000, seed=0):
    rng = np.random.default_rng(seed)
    depth = rng.random(size)
    pvalues = np.where(rng.random(size) < 0.5 * depth**2, rng.beta(0.15, 6, size), rng.random(size))
    pvalues[rng.choice(size, 40)] = np.nan
    pvalues[rng.choice(size, 10)] = 0
    pvalues[::3] = pvalues[::3].round(4)
    kind = np.where(depth > 0.9, "deep", rng.choice(["a", "b", None], size))
    table = {"p": pvalues, "depth": depth, "kind": kind, "w": (3 * depth).round(1), "batch": np.arange(size) // 1500}
    return pd.DataFrame(table, index=pd.Index([f"g{row:05}" for row in range(size)], name="gene"))
