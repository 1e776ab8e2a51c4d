"""The add-on to DESeq2

`fp.addon` with method `auto` on the whole airway data (64,102 genes, 8 samples, design `~ cell + condition`), beside
the `DESeq()` call that made its input. For a DESeqDataSet the time includes DESeq2's own `results()`.
"""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import fdrplug as fp
from benchmarks import r_runs
from benchmarks.harness import Speed, best_time, faster, report


def measure() -> list[Speed]:
    import rpy2.robjects as ro

    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    unfitted, fits = r_runs.in_r("dds", *r_runs.airway(), "~ cell + condition"), []
    theirs = best_time(lambda: fits.append(r_runs.in_r("deseq", unfitted)), 1)
    results = ro.r("DESeq2::results")(fits[0])
    with tempfile.TemporaryDirectory() as folder:
        saved, exported = Path(folder, "results.rds"), Path(folder, "results.csv")
        ro.r["saveRDS"](results, str(saved))
        ro.r("function(x, path) write.csv(as.data.frame(x), path)")(results, str(exported))
        jobs = {
            "live DESeqResults": partial(fp.addon, results),
            "live DESeqDataSet": partial(fp.addon, fits[0], coef="condition_treated_vs_control"),
            "DESeqResults in an .rds file": partial(fp.addon, saved),
            "table from write.csv": partial(fp.addon, exported),
        }
        return [faster(f"addon, {name}", "DESeq()", best_time(job, 2), theirs, 5) for name, job in jobs.items()]


if __name__ == "__main__":
    report(__file__, measure())
