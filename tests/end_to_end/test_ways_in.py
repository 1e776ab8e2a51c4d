"""Awkward designs get one answer from a table, a DataFrame, an .h5ad and an .rds."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fdrplug as fp
from tests.support.helpers import run_command
from tests.support.r import running_r

anndata = pytest.importorskip("anndata")

NAMES = [f"s{number}" for number in range(1, 13)]
SHEET = pd.DataFrame(
    {"condition": np.repeat(["KO", "KO2", "WT"], 4), "batch": [*"aabb"] * 3}, pd.Index(NAMES, name="id")
)
COUNTS = fp.simulate.counts(300, n_treatment=4, n_control=8, changed=0.2).counts.set_axis(NAMES, axis=1)
KO = {"condition": "condition", "treatment": "KO", "control": "WT"}
SAVE = """function(counts, sheet, path) {
  samples <- read.delim(sheet, row.names = 1, na.strings = "", stringsAsFactors = TRUE)
  saveRDS(edgeR::DGEList(as.matrix(read.delim(counts, row.names = 1)), samples = samples), path)
}"""


def changed(column, **cells):
    return SHEET.assign(**{column: SHEET[column].mask(SHEET.index.isin(cells), pd.Series(cells))})


def source(way, sheet, folder):
    """Return the arguments of `read_experiment` that say where the data are."""
    if way == "DataFrame":
        return {"counts": COUNTS, "samples": sheet}
    files = {"counts": folder / "counts.tsv", "samples": folder / "sheet.tsv"}
    COUNTS.to_csv(files["counts"], sep="\t")
    sheet.to_csv(files["samples"], sep="\t")
    if way == "h5ad":
        anndata.AnnData(COUNTS.T.astype(float), obs=sheet.astype("category")).write_h5ad(folder / "a.h5ad")
    elif way == "rds":
        running_r()(SAVE)(*map(str, files.values()), str(folder / "a.rds"))
    return files if way == "table" else {"counts": folder / f"a.{way}"}


def by_hand(treated, blocks=None, control=NAMES[8:]):
    return fp.clipper(COUNTS[treated], COUNTS[control], blocks=blocks).qvalues


CASES = {  # the sheet, the design, the q-values, and the code that must be among the notes or the warnings
    "a third level": (SHEET, KO, lambda: by_hand(NAMES[:4]), None),
    "a level typed in another case": (SHEET, KO | {"treatment": "Ko"}, lambda: by_hand(NAMES[:4]), "level-respelt"),
    "two levels": (SHEET, KO | {"treatment": "KO,KO2"}, lambda: by_hand(NAMES[:8]), "several-levels"),
    "a block of one condition": (
        changed("batch", s1="c", s2="c"),
        KO | {"blocks": "batch"},
        lambda: by_hand(NAMES[:4], [*"ccbbaabb"]),
        "one-condition-blocks",
    ),
    "a sample without a block": (
        changed("batch", s1=None),
        KO | {"blocks": "batch"},
        lambda: by_hand(NAMES[1:4], [*"abbaabb"]),
        "samples-unlabelled",
    ),
    "a sample without a condition": (
        changed("condition", s1=None),
        KO,
        lambda: by_hand(NAMES[1:4]),
        "samples-unlabelled",
    ),
}
REFUSALS = {
    "level-misspelt": (changed("condition", s2="ko"), KO),
    "unknown-level": (SHEET, KO | {"treatment": "KD"}),
    "one-group": (SHEET, KO | {"treatment": "WT"}),
    "confounded": (SHEET.assign(batch=np.repeat([*"abc"], 4)), KO | {"blocks": "batch"}),
}
WAYS = ("table", "DataFrame", "h5ad", "rds")


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("case", CASES)
def test_one_answer(case, way, tmp_path):
    sheet, design, expected, code = CASES[case]
    result = fp.clipper(fp.read_experiment(**source(way, sheet, tmp_path), **design))
    assert_allclose(result.qvalues, expected(), rtol=1e-9)
    said = {message.code: message for message in (*result.notes, *result.warnings)}
    assert code is None or code in said
    assert code != "samples-unlabelled" or ("'s1'" in said[code] and said[code] in result.warnings)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("code", REFUSALS)
def test_one_refusal(code, way, tmp_path):
    sheet, design = REFUSALS[code]
    with pytest.raises(fp.InputError) as refusal:
        fp.read_experiment(**source(way, sheet, tmp_path), **design)
    assert refusal.value.code == code


@pytest.mark.parametrize("way", WAYS)
def test_one_answer_from_a_model(way, tmp_path):
    model = {"design": "~ batch + condition", "contrast": ("condition", "each", "WT")}
    result = fp.compare(fp.read_experiment(**source(way, SHEET, tmp_path)), **model)
    assert list(result.comparisons) == [("KO vs WT",), ("KO2 vs WT",)]
    assert_allclose(result.qvalues, fp.compare(COUNTS, SHEET, **model).qvalues, rtol=1e-9)


def test_cells_follow_the_same_rules():
    def run(sheet, **options):
        adata = anndata.AnnData(COUNTS.T.astype(float), obs=sheet.assign(sample=NAMES))
        return fp.tl.clipper(adata, "condition", sample_key="sample", reference="WT", **{"group": "KO", **options})

    with pytest.raises(fp.InputError, match="both 'KO' and 'ko'"):
        run(changed("condition", s2="ko"))
    assert_allclose(
        run(changed("batch", s1="c", s2="c"), block_key="batch").qvalues, CASES["a block of one condition"][2]()
    )
    assert any("'s1'" in warning for warning in run(changed("batch", s1=None), block_key="batch").warnings)
    several = run(SHEET, group="KO,KO2")
    assert (list(several.comparisons), "several-levels" in several.summary["note_codes"]) == ([("KO",), ("KO2",)], True)


@pytest.mark.parametrize("level", [10, 35])
def test_the_base_of_logs_is_the_containers_whatever_their_size(level):
    logs = np.random.default_rng(0).normal(level, 0.05, (200, 12)) + np.linspace(-3, 3, 200)[:, None]
    logs[:20, :4] += 1.5
    table, obs = pd.DataFrame(logs, columns=NAMES).rename(index="g{}".format), SHEET.assign(sample=NAMES)

    def change(result):
        return result.table["log2_fold_change"].iloc[:20].mean()

    def of_cells(uns, **options):
        adata = anndata.AnnData(table.T, obs=obs, uns=uns)
        return fp.tl.clipper(adata, "condition", sample_key="sample", group="KO", reference="WT", **options)

    read = fp.read_experiment(table, samples=SHEET, **KO)
    in_log2 = [fp.clipper(read), of_cells({"log1p": {"base": 2}}), of_cells({}, log_base=2)]
    in_ln = [fp.clipper(read, log_base="e"), of_cells({})]
    assert_allclose([*map(change, in_log2), *map(change, in_ln)], [1.5] * 3 + [1.5 / np.log(2)] * 2, rtol=0.02)
    assert all(any("natural logs" in note for note in result.notes) for result in in_ln)


def test_the_first_line_says_what_was_compared(tmp_path):
    files = source("table", SHEET, tmp_path)
    done = run_command(
        "iteb",
        files["counts"],
        "--samples",
        files["samples"],
        "--treatment",
        "KO",
        "--control",
        "WT",
        "--block",
        "batch",
    )
    assert "KO (4 samples) vs WT (4 samples), within 2 blocks of batch" in done.stderr.partition("\n")[0]


def test_a_table_runs_within_each_level_as_cells_do():
    read = fp.read_experiment(
        COUNTS, samples=SHEET, within="batch", fdr_scope="overall", **KO | {"treatment": "KO,KO2"}
    )
    each = fp.clipper(fp.read_experiment(COUNTS, samples=SHEET, within="batch", **KO | {"treatment": "KO,KO2"}))
    assert_allclose(each.comparisons["a", "KO + KO2"].qvalues, by_hand(["s1", "s2", "s5", "s6"], control=["s9", "s10"]))
    assert fp.clipper(read).summary["guarantee"].startswith("Over all comparisons")
