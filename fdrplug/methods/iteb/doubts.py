"""Signs that the data do not fit ITEB's model."""

import numpy as np

from fdrplug.methods.iteb.estimates import Estimates


def doubts(estimates: Estimates, tau2: float, *, estimated: bool) -> list[str]:
    """Return the warnings that this input earns."""
    if tau2 > 0 and np.median(estimates.df) < 5:
        return ["With so few replicates, ITEB's error rate can be far above alpha."]
    return []
