"""Exact tests for small counts, and FDR procedures that use their null distributions."""

from fdrplug.methods.discrete.collection import DiscreteTests
from fdrplug.methods.discrete.exact import binomial_test, fisher_test, negative_binomial_test
from fdrplug.methods.discrete.fdr import discrete_fdr

__all__ = ["DiscreteTests", "binomial_test", "discrete_fdr", "fisher_test", "negative_binomial_test"]
