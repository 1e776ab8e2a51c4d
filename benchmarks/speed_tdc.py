"""Target-decoy competition

Q-values are for the 10 million winners of the normal mixture, from arrays to the finished Result, beside the ``tdc``
functions of mokapot and crema (compiled before timing), which must give the same values. The bound is for a million
spectra at 1%, with its band computed afresh; the yardstick reads their three-column file (id, label and score).
"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.harness import Speed, best_time, faster, growth, peer_python, report, within
from fdrplug.methods.tdc import bands

PEERS = {
    "mokapot": ["mokapot==0.10.0", "numpy<2", "pandas<2.2"],
    "crema": ["crema-ms==0.0.10", "numpy<2", "pandas<2.2", "setuptools<80"],
}

_PEER_RUN = """
import importlib, json, sys, time
import numpy as np
tdc, data = importlib.import_module(sys.argv[1] + ".qvalues").tdc, np.load(sys.argv[2])
scores, is_target, times = data["scores"], data["is_target"], []
tdc(scores[:100], is_target[:100])
for _ in range(2):
    started = time.perf_counter()
    qvalues = tdc(scores, is_target)
    times.append(time.perf_counter() - started)
print(json.dumps([min(times), float(np.abs(qvalues - data["qvalues"])[is_target].max())]))
"""


def winners(size: int) -> tuple[np.ndarray, np.ndarray]:
    data = fp.simulate.tdc(size)
    return np.maximum(data.target, data.decoy), data.target > data.decoy


def qvalues(folder: Path) -> list[Speed]:
    small, large = winners(1_000_000), winners(10_000_000)
    seconds = best_time(lambda: fp.tdc_winners(*small)), best_time(lambda: fp.tdc_winners(*large))
    np.savez(folder / "psms.npz", scores=large[0], is_target=large[1], qvalues=fp.tdc_winners(*large).qvalues)
    rows = []
    for peer, packages in PEERS.items():
        command = [peer_python(peer, packages), "-c", _PEER_RUN, peer, folder / "psms.npz"]
        theirs, difference = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        if difference > 1e-6:
            raise RuntimeError(f"The q-values differ from {peer}'s by up to {difference:g}.")
        rows.append(faster("Q-values, 10 million PSMs", peer, seconds[1], theirs, 3))
    return [*rows, growth("Q-values of PSMs", (1_000_000, 10_000_000), seconds)]


def bounds(folder: Path) -> list[Speed]:
    scores, is_target = winners(1_000_000)
    table = pd.DataFrame({"Label": np.where(is_target, 1, -1), "score": scores.round(6)})
    table.to_csv(folder / "psms.tsv", sep="\t", index_label="ScanNr")
    reading, result = best_time(lambda: pd.read_csv(folder / "psms.tsv", sep="\t")), fp.tdc_winners(scores, is_target)

    def seconds(band: str) -> float:
        return best_time(lambda: (bands.exact_band.cache_clear(), result.fdp_bound(band=band)))

    return [
        within(f"FDP bound, {band} band, a million PSMs", "pandas.read_csv", seconds(band), reading, "s", 1)
        for band in ("uniform", "standardized")
    ]


def measure() -> list[Speed]:
    with tempfile.TemporaryDirectory() as folder:
        return [*qvalues(Path(folder)), *bounds(Path(folder))]


if __name__ == "__main__":
    report(__file__, measure())
