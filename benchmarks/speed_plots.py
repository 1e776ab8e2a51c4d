"""Plots

Each plot of a result with 10 million rows, drawn and saved as PNG, beside a plain matplotlib scatter of the same
points.
"""

import io
from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.figure import Figure

import fdrplug as fp
from benchmarks.harness import Speed, best_time, faster, report

SIZE = 10_000_000


def seconds(draw: Callable[..., object], repeats: int = 2) -> float:
    def run() -> None:
        figure = Figure()
        draw(ax=figure.subplots())
        figure.savefig(io.BytesIO(), format="png")

    return best_time(run, repeats)


def measure() -> list[Speed]:
    rng = np.random.default_rng(0)
    effects = rng.normal(size=SIZE) + 6 * (rng.random(SIZE) < 0.02)
    tests, search = fp.iteb_from_estimates(effects, np.ones(SIZE), np.inf), fp.tdc(effects, rng.normal(size=SIZE))
    plain = seconds(lambda ax: ax.scatter(effects, -np.log10(tests.table["pvalue"]), s=2), 1)
    plots = {"volcano": tests, "pvalues": tests, "discoveries": tests, "null": tests, "scores": search}
    return [
        faster(f"fp.pl.{name}", "matplotlib scatter", seconds(partial(getattr(fp.pl, name), result)), plain)
        for name, result in plots.items()
    ]


if __name__ == "__main__":
    report(__file__, measure())
