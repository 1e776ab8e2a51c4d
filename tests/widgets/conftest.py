from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import fdrplug as fp


@pytest.fixture(scope="module")
def data():
    return fp.simulate.counts(500, n_batches=2)


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    pvalues = np.r_[rng.beta(0.2, 20, 100), rng.uniform(size=300)]
    return pd.DataFrame({"P.Value": pvalues, "AveExpr": rng.normal(size=400)}).rename(index="g{}".format)


@pytest.fixture
def notebook(monkeypatch):
    """The variables of a notebook."""
    import IPython

    shell = SimpleNamespace(user_ns={})
    monkeypatch.setattr(IPython, "get_ipython", lambda: shell)
    return shell.user_ns


@pytest.fixture
def no_figures(monkeypatch):
    """Most of a small run's time goes into drawing."""
    monkeypatch.setattr("fdrplug.pl.Plot.figure", lambda plot: None)
