"""A whole method for two groups in one module: Welch's t with Bonferroni's correction."""

from typing import Annotated

import numpy as np
from scipy import stats

from fdrplug._core.analysis import analysis
from fdrplug._core.options import Alpha, Option
from fdrplug._core.result import make_result
from fdrplug._design.groups import two_groups


@analysis("toy")
def toy(
    treatment,
    control=None,
    *,
    caution: Annotated[int, Option("Caution", "Multiplies the q-values.", at_least=1)] = 1,
    alpha: Alpha = 0.05,
):
    """Find differences by Welch's t."""
    groups = two_groups(treatment, control)
    pvalues = stats.ttest_ind(*np.hsplit(groups.values, groups.sizes[:1]), axis=1, equal_var=False).pvalue
    columns = {"pvalue": pvalues, "qvalue": np.minimum(pvalues * len(pvalues) * caution, 1)}
    return make_result("Toy", columns, index=groups.index, alpha=alpha, guarantee="At most {alpha}.")
