import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from fdrplug._stats.expression.student import StudentTail


@pytest.mark.parametrize("df", [0.7, 1, 4, 7.3, 104, 10_000, 10**6])
def test_tabled_pvalues_match_scipy(df):
    stat = np.r_[0, np.nan, np.inf, 30, np.nextafter(30, 0), np.geomspace(1e-4, 35, 6000) * np.tile([1, -1], 3000)]
    dfs = np.where(np.arange(stat.size) % 100 == 99, 2.5, df)
    assert_allclose(StudentTail(df).pvalues(stat, dfs), 2 * stats.t.sf(np.abs(stat), dfs), rtol=1e-9)
