"""The authors' inputs for the discrete tests."""

import fdrplug as fp
from tests.support.helpers import read_reference


def reference_case(shared, case):
    folder = shared / "reference" / "discrete"
    expected = read_reference(folder / f"{case}.expected.tsv.gz")
    if case == "hivdata_fisher":
        table = read_reference(folder / "hivdata.tsv")
        return fp.fisher_test(table.c1, table.n1, table.c2, table.n2), expected
    table = read_reference(folder / f"{'listerdata' if 'lister' in case else 'arabidopsis_methylation'}.tsv.gz")
    table = table[(table.col0 + table.met13).between(1, 100)]
    if case == "listerdata_fisher":
        return fp.fisher_test(table.col0, 34244, table.met13, 39342), expected
    return fp.binomial_test(table.col0, table.met13), expected


CASES = ["methylation_binomial", "listerdata_binomial", "listerdata_fisher", "hivdata_fisher"]
