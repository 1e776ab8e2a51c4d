"""Print the table of docs/addon.md: the lists on the airway data, at alpha 0.05."""

import warnings

import fdrplug as fp
from benchmarks.r_runs import airway_results

if __name__ == "__main__":
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    fit = airway_results()
    for tool, table in (("DESeq2", fit["DESeq2"][0.05]), ("edgeR", fit["edgeR"])):
        auto = fp.addon(table)
        own = auto.summary["comparison"]["tool_discoveries"]
        others = " | ".join(f"{fp.addon(table, method=name).n_discoveries:,}" for name in ("bh", "storey", "adafdr"))
        print(f"| {tool} | {own:,} | {auto.n_discoveries:,} ({auto.n_discoveries / own - 1:+.1%}) | {others} |")
