"""Target-decoy competition

Scores come from the normal mixture of ``fp.simulate.tdc``: 2,000 features, half of them false, unless stated. Where a
method's name ends in "fails", the FDR column is the share of draws in which its promise was broken, at 95% confidence.
"Median bound" rows hold there the median, over the paper's 108 settings, of each setting's median bound. The yeast rows
are one real search: the share of the list that hits entrapment sequences, as about nine in ten false matches do; its
error is that of one list whose FDR is alpha. It is run on its raw XCorr, and rescored by mokapot, which is nearer to
the Percolator q-values of Clipper's paper; mokapot's scores vary a little from run to run.
"""

import subprocess
import tempfile
import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

import fdrplug as fp
from benchmarks.harness import SHARED, Calibration, calibration, peer_python, report
from benchmarks.speed_tdc import PEERS
from fdrplug.simulate._tdc import CompetitionData

BANDS = ("uniform", "standardized", "kr")
GAMMA = 0.05
SEARCH_METHODS = {
    "--method tdc": {},
    "--method clipper": {"method": "clipper"},
    "--method clipper --published": {"method": "clipper", "published": True},
}

# mokapot returns only the winners, so the scores of all matches are caught on their way into its competition.
_RESCORE = """
import gzip, pathlib, sys, mokapot
pathlib.Path("search.pin").write_text("".join(row for row in gzip.open(sys.argv[1], "rt") if "DefaultDir" not in row))
psms = mokapot.read_pin("search.pin")
columns = ["SpecId", "Label", "ScanNr", "ExpMass", "Peptide", "Proteins"]
psms.assign_confidence = lambda scores, **_: psms.data[columns].assign(score=scores).to_csv("rescored.csv", index=False)
mokapot.brew(psms, rng=0)
"""


def held(row: Calibration, level: float) -> Calibration:
    return replace(row, target=f"at most {level:g}, within 2 errors", met=row.fdr <= level + 2 * row.fdr_error)


def failures(case: str, method: str, alpha: float, failed: list[bool], runs: list) -> Calibration:
    share = float(np.mean(failed))
    row = calibration(case, f"{method} fails", alpha, runs)
    return held(replace(row, fdr=share, fdr_error=(share * (1 - share) / len(failed)) ** 0.5), GAMMA)


def false_share(found: np.ndarray, truth: np.ndarray) -> float:
    return (found & ~truth).sum() / max(found.sum(), 1)


def fdr(draws: int = 500, alpha: float = 0.05) -> list[Calibration]:
    methods = {
        "one decoy": lambda data: fp.tdc(data.target, data.decoy[:, 0], alpha=alpha),
        "one decoy, whole-number scores": lambda data: fp.tdc(
            data.target.round(), data.decoy[:, 0].round(), alpha=alpha
        ),
        "3 decoys, max": lambda data: fp.tdc(data.target, data.decoy[:, :3], alpha=alpha, mapping="max"),
        "3 decoys, mirror": lambda data: fp.tdc(data.target, data.decoy[:, :3], alpha=alpha, mapping="mirror"),
        "7 decoys, mirandom (c 3/8, lambda 1/2)": lambda data: fp.tdc(
            data.target, data.decoy, alpha=alpha, c=3 / 8, lam=0.5
        ),
    }
    rows = []
    for name, method in methods.items():
        sets = (fp.simulate.tdc(n_decoys=7, seed=seed) for seed in range(draws))
        runs = [(method(data).discoveries, data.truth) for data in sets]
        rows.append(held(calibration("Mixture", name, alpha, runs), alpha))
    return rows


def crowded_search(seed: int, size: int = 3000) -> CompetitionData:
    """Draw a search in which the correct peptide, present for 80% of the spectra, can lose to a wrong target."""
    rng = np.random.default_rng(seed)
    wrong, decoy, correct = rng.gumbel(size=(3, size))
    correct = np.where(rng.random(size) < 0.8, correct + rng.exponential(4, size), -np.inf)
    return CompetitionData(np.maximum(wrong, correct), decoy, correct > wrong)


def searches(draws: int = 100, alpha: float = 0.05) -> list[Calibration]:
    cases = {
        "Search table, uncalibrated scores": lambda seed: fp.simulate.tdc(calibrated=False, seed=seed),
        "Search table, the correct peptide can lose": crowded_search,
    }
    rows = []
    for (case, draw), (name, options) in product(cases.items(), SEARCH_METHODS.items()):
        runs = []
        for data in map(draw, range(draws)):
            table = fp.psms(data.psms(), alpha=alpha, **options).table
            runs.append((np.isin(np.arange(data.truth.size) + 1, table["ScanNr"][table["discovery"]]), data.truth))
        row = calibration(case, name, alpha, runs)
        rows.append(row if "published" in options else held(row, alpha))
    return rows


def bounds(
    case: str, pi0: float, procedures: tuple[str, ...] = (), draws: int = 2000, alpha: float = 0.05
) -> list[Calibration]:
    failed: dict[str, list[bool]] = {}
    runs: dict[str, list] = {}

    def note(name: str, broken: bool, found: np.ndarray, truth: np.ndarray) -> None:
        failed.setdefault(name, []).append(broken)
        runs.setdefault(name, []).append((found, truth))

    for data in (fp.simulate.tdc(pi0=pi0, seed=seed) for seed in range(draws)):
        result = fp.tdc(data.target, data.decoy, alpha=alpha)
        found = result.discoveries
        for band in BANDS:
            curve = result.fdp_bounds(band=band)
            actual = np.cumsum(~data.truth[curve.index]) / curve["size"].to_numpy()
            bound = result.fdp_bound(band=band)
            note(f"{band} bound of the list", false_share(found, data.truth) > bound, found, data.truth)
            note(f"{band} bound of any top list", (actual > curve["fdp_bound"].to_numpy()).any(), found, data.truth)
        for method in procedures:
            found = fp.tdc(data.target, data.decoy, alpha=alpha, error_rate="fdp", fdp_method=method).discoveries
            note(f"FDP control by {method}", false_share(found, data.truth) > alpha, found, data.truth)
    return [failures(case, name, alpha, failed[name], runs[name]) for name in failed]


def medians(draws: int = 25) -> list[Calibration]:
    found: dict[tuple, list[float]] = {}
    for calibrated, size, pi0, seed in product((True, False), (500, 2000, 10_000), (0.2, 0.5, 0.8), range(draws)):
        data = fp.simulate.tdc(size, pi0=pi0, calibrated=calibrated, seed=seed)
        result = fp.tdc(data.target, data.decoy)
        for alpha in (0.01, 0.05, 0.1):
            moved = result.at(alpha)
            for band, confidence in product(BANDS, (0.95, 0.99)):
                bound = moved.fdp_bound(confidence=confidence, band=band)
                found.setdefault((band, calibrated, size, pi0, alpha, confidence), []).append(bound)
    uniform, standardized, kr = (
        float(np.median([np.median(values) for key, values in found.items() if key[0] == band])) for band in BANDS
    )
    case = "Median bound at alpha 0.01 to 0.1"
    return [
        Calibration(case, "uniform", 0.05, draws, uniform, 0, None, 1, "below standardized", uniform < standardized),
        Calibration(
            case, "standardized", 0.05, draws, standardized, 0, None, 1, "far below kr", standardized < kr / 1.5
        ),
        Calibration(case, "kr", 0.05, draws, kr, 0, None, 1),
    ]


def rescored(pin: Path, folder: Path) -> Path:
    """Score every match with mokapot's cross-validated model, as Clipper's authors did with Percolator."""
    subprocess.run([peer_python("mokapot", PEERS["mokapot"]), "-c", _RESCORE, pin], check=True, cwd=folder)
    return folder / "rescored.csv"


def entrapment() -> list[Calibration]:
    rows, pin = [], SHARED / "data/proteomics/yeast.pin.gz"
    with tempfile.TemporaryDirectory() as folder:
        files = {"Yeast entrapment, rescored": rescored(pin, Path(folder)), "Yeast entrapment, raw XCorr": pin}
        for case, alpha, (name, options) in product(files, (0.01, 0.05), SEARCH_METHODS.items()):
            summary = fp.psms(files[case], alpha=alpha, **options).summary
            size, caught = summary["n_discoveries"], summary["n_entrapment_discoveries"]
            # The false targets above a given number of decoys have twice that number as their variance.
            error = (2 * alpha * size) ** 0.5 / size
            row = Calibration(case, f"{name}: {caught} of {size:,}", alpha, 1, caught / size, error, None, 1)
            is_judged = options == {"method": "clipper"}
            rows.append(replace(row, target=f"at most {alpha:g}", met=row.fdr <= alpha) if is_judged else row)
    return rows


def measure() -> list[Calibration]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    # On pure noise a band is crossed as often as it may be, so a band that is too narrow shows.
    noise = [row for row in bounds("Pure noise", 1) if "any top list" in row.method]
    return [
        *fdr(),
        *searches(),
        *bounds("Mixture, bounds and FDP control", 0.5, ("stepdown", *BANDS)),
        *noise,
        *medians(),
        *entrapment(),
    ]


if __name__ == "__main__":
    report(__file__, measure())
