"""ITEB: the strong effects of a perturbation that moves everything a little (Guan, Chen and Wong)."""

from fdrplug.methods.iteb.api import (
    Alpha1,
    Alpha2,
    Alternative,
    ErrorRate,
    Estimator,
    LeaveOut,
    Published,
    Tau2,
    Test,
    Variance,
    iteb,
    iteb_from_estimates,
)

__all__ = [
    "Alpha1",
    "Alpha2",
    "Alternative",
    "ErrorRate",
    "Estimator",
    "LeaveOut",
    "Published",
    "Tau2",
    "Test",
    "Variance",
    "iteb",
    "iteb_from_estimates",
]
