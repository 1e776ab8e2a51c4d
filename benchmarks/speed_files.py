"""Reading tables

`fp.read_table` beside `pandas.read_csv`, which is told the separator and asked for exact floats. The association table
has 10 million rows: a gene, a variant, a distance, an allele frequency, and a p-value of 17 digits. Memory is the peak
of a fresh process.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.harness import Speed, best_time, faster, peak_gigabytes, report, within

# Later versions are exact by default, and deprecate the argument.
_EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
_PANDAS = {"sep": "\t", "index_col": 0, **_EXACT}


def _write_associations(path: Path, rng: np.random.Generator, rows: int = 10**7, distinct: int = 100_000) -> None:
    numbers = zip(rng.integers(-(10**6), 10**6, distinct), rng.random(distinct) / 2, rng.random(distinct), strict=True)
    block = "".join(
        f"ENSG@{row // 2000:04}\t@_{row % 5000}_A_G\t{distance}\t{frequency:.4f}\t{pvalue}\n"
        for row, (distance, frequency, pvalue) in enumerate(numbers)
    )
    with path.open("w") as file:
        file.write("gene_id\tvariant_id\ttss_distance\tmaf\tpval_nominal\n")
        file.writelines(block.replace("@", f"{part:03}") for part in range(rows // distinct))


def measure() -> list[Speed]:
    rng, rows = np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder:
        associations, counts = Path(folder, "associations.tsv"), Path(folder, "counts.tsv")
        _write_associations(associations, rng)
        pd.DataFrame(rng.poisson(100, (60_000, 100))).rename("g{}".format).add_prefix("s").to_csv(counts, sep="\t")
        for job, path, repeats in (("60,000 genes by 100 samples", counts, 3), ("10 million tests", associations, 1)):
            ours, theirs = (
                best_time(read, repeats)
                for read in (partial(fp.read_table, path), partial(pd.read_csv, path, **_PANDAS))
            )
            rows.append(faster(f"Read {job}", "pandas.read_csv", ours, theirs))
        ours = peak_gigabytes(f"import fdrplug; fdrplug.read_table({str(associations)!r})")
        theirs = peak_gigabytes(f"import pandas; pandas.read_csv({str(associations)!r}, **{_PANDAS})")
        rows.append(within("Read 10 million tests: memory", "pandas.read_csv", ours, theirs, "GB", 1.25))
    return rows


if __name__ == "__main__":
    report(__file__, measure())
