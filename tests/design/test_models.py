"""What fp.compare makes of a design, against least squares worked by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fdrplug as fp
from fdrplug._design.formula import parse
from tests.support.helpers import read_reference, run_command
from tests.support.r import analysed_r

RNG = np.random.default_rng(0)
SHEET = pd.DataFrame(
    {
        "strain": np.repeat(["wt", "mut"], 12),
        "minute": np.tile([0, 15, 60, 120], 6),
        "donor": np.repeat([*"abcdef"], 4),
        "body mass": RNG.uniform(20, 30, 24).round(1),
    },
    index=[f"s{number}" for number in range(24)],
)
PLAIN = SHEET.drop(columns="donor")
LOGS = pd.DataFrame(RNG.normal(10, 2, (200, 1)) + RNG.normal(0, 0.3, (200, 24)), columns=SHEET.index)
IS_MUTANT, MINUTE = (SHEET["strain"] == "mut").to_numpy(float), SHEET["minute"].to_numpy(float)
AT = {minute: (minute == MINUTE) * 1.0 for minute in (15, 60, 120)}


def compare(design, sheet=PLAIN, values=LOGS, **options):
    return fp.compare(values, sheet, design=design, hidden_factors=False, **options)


def last_coefficient(*columns):
    return np.linalg.lstsq(np.column_stack([np.ones(24), *columns]), LOGS.T, rcond=None)[0][-1]


@pytest.mark.parametrize(
    ("design", "question", "columns"),
    [
        ("~ `body mass` + strain", {"contrast": ("strain", "mut", "wt")}, [SHEET["body mass"], IS_MUTANT]),
        ("0 + STRAIN", {"contrast": ("strain", "Mut", "wt")}, [IS_MUTANT]),
        ("~ strain + C(minute)", {"contrast": ("minute", 120, 0)}, [IS_MUTANT, *AT.values()]),
        ("~ strain + minute", {"test": "minute"}, [IS_MUTANT, MINUTE]),
        ("~ log(`body mass`)", {"test": "body mass"}, [np.log(SHEET["body mass"])]),
        ("~ strain * minute", {"test": "minute:strain"}, [IS_MUTANT, MINUTE, (1 - IS_MUTANT) * MINUTE]),
        ("~ strain * C(minute)", {"contrast": ("strain", "mut", "wt")}, [*AT.values(), IS_MUTANT]),
        ("~ strain / C(minute)", {"contrast": ("minute", 120, 0)}, [IS_MUTANT, *AT.values()]),
        ("~ spline(minute, 3)", {"contrast": ("minute", 120, 0)}, [*AT.values()]),
        (None, {"contrast": ("strain", "mut", "wt"), "adjust_for": "body mass"}, [SHEET["body mass"], IS_MUTANT]),
    ],
)
def test_the_effect_is_the_coefficient(design, question, columns):
    assert_allclose(compare(design, **question).table["log2_fold_change"], last_coefficient(*columns), atol=1e-8)


def test_a_whole_term_has_a_column_for_each_effect_and_no_direction():
    table = compare("~ strain * C(minute)", test="strain:minute").table
    assert [name for name in table if "log2" in name] == [f"log2_fold_change_strain[wt]:minute[{at}]" for at in AT]
    assert "direction" not in table


def test_contrasts_stack_in_the_order_of_their_levels_each_as_if_alone():
    result = compare("~ strain + C(minute)", contrast=("minute", "each", 0))
    assert list(result.comparisons) == [("15 vs 0",), ("60 vs 0",), ("120 vs 0",)]
    assert_allclose(
        result.comparisons["60 vs 0",].qvalues, compare("~ strain + C(minute)", contrast=("minute", 60, 0)).qvalues
    )


def test_within_is_the_analysis_of_each_level():
    result, mutant = compare("~ minute", test="minute", within="strain"), PLAIN[IS_MUTANT == 1]
    alone = compare("~ minute", mutant, LOGS[mutant.index], test="minute")
    assert_allclose(result.comparisons["mut", "minute"].qvalues, alone.qvalues)


def test_what_is_constant_within_donors_is_tested_between_them():
    means = LOGS.T.groupby(SHEET["donor"]).mean().T
    expected = compare("~ strain", SHEET.groupby("donor")[["strain"]].first(), means, test="strain")
    for design in ("~ strain + C(minute)", "~ donor + strain * C(minute)"):
        assert_allclose(
            compare(design, SHEET, contrast=("strain", "wt", "mut"), sample_key="donor").table["pvalue"],
            expected.table["pvalue"],
        )


@pytest.mark.parametrize(
    ("design", "options", "code", "words"),
    [
        ("~ strain + C(minute)", {"sheet": SHEET, "test": "strain"}, "repeated-measures", "sample_key='donor'"),
        ("~ donor + strain", {"sheet": SHEET, "test": "strain"}, "confounded", "'strain' is confounded with 'donor'"),
        ("~ strain + donor", {"sheet": SHEET, "contrast": ("strain", "wt", "mut")}, "confounded", "with 'donor'"),
        (
            "~ strain + C(minute)",
            {"sheet": SHEET[1:], "test": "strain", "sample_key": "donor"},
            "unbalanced-repeats",
            "'minute'",
        ),
        (
            "~ twin + strain * minute",
            {"sheet": PLAIN.assign(twin=PLAIN["strain"]), "test": "strain"},
            "confounded",
            "'twin'",
        ),
        (
            "~ patient + strain",
            {"sheet": PLAIN.assign(patient=np.repeat([3, 8, 1, 9, 2, 7], 4)), "test": "strain"},
            "repeated-measures",
            "'patient'",
        ),
        (
            "~ strain + minute",
            {"sheet": SHEET, "test": "strain + minute", "sample_key": "donor"},
            "repeated-measures",
            "donor",
        ),
        (
            "~ strain",
            {"sheet": PLAIN[::-1], "test": "strain", "size_factors": pd.Series(range(1, 25))},
            "size-factors-unnamed",
            "orders",
        ),
        ("~ strain", {"values": LOGS.to_numpy(), "test": "strain"}, "samples-unnamed", "DataFrame"),
        ("~ strain", {"test": "minute"}, "not-in-design", "'minute'"),
        ("~ strain", {}, "nothing-to-test", "`contrast`"),
        ("~ strian", {"test": "strain"}, "no-such-column", "Did you mean 'strain'"),
        (
            "~ C(`body mass`) * strain * C(minute)",
            {"test": "strain:minute:`body mass`"},
            "confounded",
            "cannot|confounded",
        ),
        ("~ log(minute)", {"test": "minute"}, "no-log", "holds 0"),
        ("~ C(minute)", {"test": "minute", "lfc_threshold": 1}, "threshold-without-direction", "several"),
        ("~ strain", {"contrast": ("strain", "mut")}, "bad-contrast", "a column"),
        ("~ minute", {"sheet": PLAIN.assign(minute=["?", *range(23)]), "test": "minute"}, "not-a-number", "'\\?'"),
    ],
)
def test_a_bad_design_names_its_cause(design, options, code, words):
    with pytest.raises(fp.InputError, match=words) as refusal:
        compare(design, **options)
    assert refusal.value.code == code


def test_a_finer_sample_key_does_not_hide_the_donors():
    result = compare("~ strain", SHEET.assign(run=SHEET.index), test="strain", sample_key="run")
    assert "repeated-measures" in result.summary["warning_codes"]


def test_an_interaction_can_be_tested_within_donors():
    result = compare("~ donor + strain * C(minute)", SHEET, test="strain:minute")
    assert (result.summary["n_tested"], "terms-aliased" in result.summary["note_codes"]) == (200, True)


def test_an_interaction_without_a_design_is_tested_beside_its_main_effects():
    assert compare(None, test="strain:C(minute)").summary["formula"] == "~ strain + C(minute) + strain:C(minute)"


def test_a_time_course_whose_start_has_one_strain():
    table = compare("~ strain * C(minute)", PLAIN[(IS_MUTANT == 0) | (MINUTE > 0)], test="strain:minute").table
    assert sum("log2" in name for name in table) == 2


def test_a_level_called_rest_is_a_level():
    sheet = PLAIN.assign(state=np.repeat(["Rest", "Early", "Late"], 8))
    assert "Rest (8 samples)" in compare("~ state", sheet, contrast=("state", "Late", "rest")).summary["compared"]


def test_bulk_anndata_is_a_table():
    adata = pytest.importorskip("anndata").AnnData(LOGS.rename(index=str).T, obs=SHEET, uns={"log1p": {"base": 2}})
    model = {"design": "~ strain + C(minute)", "test": "strain", "sample_key": "donor"}
    assert_allclose(fp.compare(adata, **model).qvalues, fp.compare(LOGS, SHEET, **model).qvalues)


@pytest.mark.parametrize(
    ("saved", "formula"),
    [
        ("dds", "~ batch + condition"),
        ("y", "~ batchb + condition"),
        ("{ y$samples$group <- factor(1); y }", "~ batchb + condition"),
        ("{ dds@design <- ~ age * condition; dds }", "~ age + condition + age:condition"),
    ],
)
def test_an_r_objects_model_is_used_however_the_groups_are_named(saved, formula):
    data = analysed_r()(f"local({{ y$samples$condition <- samples$condition; {saved} }})")
    by_contrast = fp.compare(data, contrast=("condition", "ko", "wt"))
    by_levels = fp.compare(fp.read_experiment(data, condition="condition", treatment="ko", control="wt"))
    assert by_contrast.summary["formula"] == by_levels.summary["formula"] == formula


def test_numbers_that_look_like_levels_get_a_note():
    notes = [
        compare(design, test="strain").summary["note_codes"]
        for design in ("~ minute + strain", "~ `body mass` + strain")
    ]
    assert ["numeric-like-factor" in codes for codes in notes] == [True, False]


def test_decimal_commas_and_a_missing_covariate():
    commas = PLAIN.assign(
        **{"body mass": ["NA", *(str(mass).replace(".", ",") for mass in PLAIN["body mass"].iloc[1:])]}
    )
    result = compare("~ `body mass`", commas, test="body mass")
    assert_allclose(result.qvalues, compare("~ `body mass`", PLAIN[1:], test="body mass").qvalues)
    assert "'s0'" in result.warnings[0]


@pytest.mark.parametrize(
    "formula",
    [
        "~ open('{}', 'w')",
        "~ C(open('{}', 'w'))",
        "~ {{open('{}', 'w')}}",
        "~ strain + I(minute)",
        "y ~ strain",
        "~ strain | minute",
        "~ (strain + minute) ** 99",
    ],
)
def test_a_formula_is_never_run(formula, tmp_path):
    with pytest.raises(fp.InputError):
        compare(formula.format(tmp_path / "made"), test="strain")
    assert not list(tmp_path.iterdir())


def test_a_column_named_like_code_stays_a_name(tmp_path):
    name = f"open({str(tmp_path / 'made')!r}, 'w')"
    result = compare(f"~ C(`{name}`)", PLAIN.rename(columns={"strain": name}), contrast=(name, "mut", "wt"))
    assert_allclose(result.table["log2_fold_change"], last_coefficient(IS_MUTANT), atol=1e-8)
    assert not list(tmp_path.iterdir())


@given(
    st.lists(st.sampled_from([*"~+-:*/(),`01 ", "strain", "minute", "C(", "log(", "spline(", "v0"]), max_size=9).map(
        "".join
    )
)
def test_any_text_is_a_formula_of_columns_or_is_refused(text):
    try:
        terms = parse(text, PLAIN)
    except fp.InputError:
        return
    assert {each.column for term in terms for each in term} <= {"strain", "minute"}


def test_size_factors_go_by_the_columns_order_by_name_or_by_the_sheet():
    data = fp.simulate.counts(300)
    sizes, sheet = pd.Series(np.linspace(0.5, 2, 10), data.counts.columns), data.samples[::-1]
    for given_as in (sizes.to_numpy(), sizes[::-1], "depth"):
        result = fp.compare(data.counts, sheet.assign(depth=sizes), test="condition", size_factors=given_as)
        assert_allclose(
            pd.Series(result.summary["size_factors"])[sizes.index] / sizes, 1 / np.exp(np.log(sizes).mean())
        )


def test_the_command_with_and_without_a_formula(tmp_path):
    LOGS.rename(index="g{}".format).to_csv(tmp_path / "logs.csv")
    PLAIN.to_csv(tmp_path / "sheet.csv")
    start = ("compare", tmp_path / "logs.csv", "--samples", tmp_path / "sheet.csv")
    formula = run_command(
        *start, "--design", "~ strain + `body mass` + C(minute)", "--contrast", "minute", "15,60", "0"
    )
    levels = ("--condition", "minute", "--treatment", "15,60", "--control", "0")
    assert run_command(*start, *levels, "--block", "strain", "--adjust-for", "body mass").stdout == formula.stdout
    assert formula.stdout.count("\n60 vs 0\t") == 200


@pytest.mark.parametrize("saved", ["DESeqDataSet", "DGEList"])
def test_an_r_object_brings_its_design(shared, saved):
    folder = shared / "data/r_tables"
    result, theirs = fp.compare(folder / f"{saved}.rds"), pd.read_csv(folder / "deseq2_results.csv", index_col=0)
    assert result.summary["formula"].startswith("~ type") and "treated (3 samples) vs untreated" in repr(result)
    strong = theirs.index[theirs["padj"] < 1e-4].intersection(result.table.index)
    assert_allclose(result.table.loc[strong, "log2_fold_change"], theirs.loc[strong, "log2FoldChange"], rtol=0.25)


def test_fissions_time_course(shared, tmp_path):
    folder = shared / "data/known_truth/fission"
    start = ("compare", folder / "counts.tsv.gz", "--samples", folder / "samples.tsv", "-o", tmp_path / "genes.tsv")
    done = run_command(
        *start, "--design", "~ strain + C(minute)", "--contrast", "minute", "each", "0", "--report", tmp_path / "r.html"
    )
    found = read_reference(tmp_path / "genes.tsv").groupby("comparison")["discovery"].sum()
    assert (done.status, len(found), found["30 vs 0"] > 2000) == (0, 5, True)
    assert "~ strain + C(minute)" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("design", ["~ dose", "~ log(dose)", "~ C(dose)"])
def test_a_contrast_of_numbers_says_that_the_other_values_count(design):
    data = fp.simulate.counts(200)
    sheet = data.samples.assign(dose=[1, 2, 4, 8, 16] * 2)
    compared = fp.compare(data.counts, sheet, design=design, contrast=("dose", 16, 1)).summary["compared"]
    assert compared.endswith("read off a fit through all 5 values") == (design != "~ C(dose)")
