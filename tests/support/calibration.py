"""A test of the FDR that also shows that it could fail."""

import numpy as np

TOO_BOLD = 1.3


def measured_fdr(draws, alpha):
    """Return the mean false share of the lists; each draw is the q-values and whether each feature truly changed."""
    lists = [(np.asarray(qvalues) <= alpha, np.asarray(truth)) for qvalues, truth in draws]
    return float(np.mean([(found & ~truth).sum() / max(found.sum(), 1) for found, truth in lists]))


def assert_fdr(draws, *, alpha, at_most):
    """Assert that the FDR is at most this, and that it would not be if every q-value were divided by 1.3."""
    draws = list(draws)
    fdr, bolder = measured_fdr(draws, alpha), measured_fdr(draws, alpha * TOO_BOLD)
    assert fdr <= at_most, f"the FDR is {fdr:.4f}"
    assert bolder > at_most, f"q-values that are too small would pass too: {fdr:.4f} would become {bolder:.4f}"
