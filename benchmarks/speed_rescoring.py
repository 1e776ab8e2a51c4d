"""Rescoring a search

From the .pin file of a real search for phosphopeptides (55,398 PSMs) to its q-values, beside mokapot's defaults.
Imports and mokapot's compilation are not timed. The memory is the peak of a process that reads 10 million simulated
PSMs, with the real file's 28 columns, from four files and rescores them.
"""

import gzip
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import fdrplug as fp
from benchmarks.harness import SHARED, Speed, best_time, faster, peak_gigabytes, peer_python, report, within
from benchmarks.speed_tdc import PEERS

PHOSPHO = SHARED / "data/known_truth/search_phospho/phospho_rep1.pin.gz"
_BLOCK = 125_000

_MOKAPOT = """
import sys, time, mokapot, numpy as np
for kind in (np.float32, np.float64):
    mokapot.qvalues.tdc(np.arange(100, dtype=kind), np.arange(100) % 2 == 0)
started = time.perf_counter()
mokapot.brew(mokapot.read_pin(sys.argv[1]), rng=0)
print(time.perf_counter() - started)
"""


def beside_mokapot(folder: Path) -> Speed:
    (pin := folder / "phospho.pin").write_bytes(gzip.decompress(PHOSPHO.read_bytes()))
    command = [peer_python("mokapot", PEERS["mokapot"]), "-c", _MOKAPOT, pin]
    theirs = float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()[-1])
    return faster("Rescoring 55,398 PSMs", "mokapot", best_time(lambda: fp.psms(pin, rescore=True)), theirs, 5)


def write_search(paths: list[Path], size: int) -> None:
    """Repeat one block of scores under new spectra, with 16 variants of its peptides."""
    block, rng = fp.simulate.search(_BLOCK).psms, np.random.default_rng(0)
    values = block[["score", "lead", "mass_error", "peaks"]]
    values = values.assign(**{f"noise_{number}": rng.normal(size=_BLOCK) for number in range(19)}).round(4)
    text = {name: pa.array(cells).cast(pa.string()) for name, cells in [*block.items(), *values.items()]}
    numbers = pc.binary_join_element_wise(*(text[name] for name in values), "\t")
    proteins = pc.replace_substring(text["Proteins"], ";", "\t")
    for path, starts in zip(paths, np.array_split(np.arange(0, size, _BLOCK), len(paths)), strict=True):
        with path.open("wb") as file:
            file.write("\t".join(["SpecId", "Label", "ScanNr", *values, "Peptide", "Proteins\n"]).encode())
            for start in starts:
                scans = pa.array(np.arange(_BLOCK) + start + 1).cast(pa.string())
                ids = pc.binary_join_element_wise("simulated", scans, "2_1", "_")
                peptides = pc.replace_substring(
                    text["Peptide"], "R.A", "ACDEFGHLMNPQSTVW"[start // _BLOCK % 16] + "R.A"
                )
                rows = pc.binary_join_element_wise(ids, text["Label"], scans, numbers, peptides, proteins, "\t")
                file.write(("\n".join(rows.to_pylist()) + "\n").encode())


def memory(folder: Path, size: int = 10_000_000, n_files: int = 4) -> Speed:
    write_search(paths := [folder / f"run{number}.pin" for number in range(n_files)], size)
    code = f"import fdrplug as fp; assert fp.psms({list(map(str, paths))}, rescore=True).summary['rescored']"
    return within(f"Memory, rescoring {size:,} PSMs", "the limit", peak_gigabytes(code), 6, "GB", 1)


def measure() -> list[Speed]:
    with tempfile.TemporaryDirectory() as folder:
        return [beside_mokapot(Path(folder)), memory(Path(folder))]


if __name__ == "__main__":
    report(__file__, measure())
