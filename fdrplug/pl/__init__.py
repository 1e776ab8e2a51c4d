"""Plots of a Result. Each draws on `ax`, or on a new figure, and returns the axes.

A plot that does not fit the result's method raises InputError; `plots_for` lists those that do.
"""

from fdrplug.pl._catalog import Plot, plots_for
from fdrplug.pl._covariates import covariate, threshold
from fdrplug.pl._effects import effects
from fdrplug.pl._features import ma, volcano
from fdrplug.pl._fits import null, scores, weights
from fdrplug.pl._heatmap import heatmap
from fdrplug.pl._levels import discoveries, fdp_bounds, pvalues
from fdrplug.pl._samples import samples
from fdrplug.pl._values import feature
from fdrplug.pl._versus import versus

__all__ = [
    "Plot",
    "covariate",
    "discoveries",
    "effects",
    "fdp_bounds",
    "feature",
    "heatmap",
    "ma",
    "null",
    "plots_for",
    "pvalues",
    "samples",
    "scores",
    "threshold",
    "versus",
    "volcano",
    "weights",
]
