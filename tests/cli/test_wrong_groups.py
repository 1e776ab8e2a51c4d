"""A wrong level, or one sample in both groups, is refused with what the user needs to correct it."""

import pandas as pd
import pytest

import fdrplug as fp
from tests.support.command_inputs import DATA
from tests.support.helpers import run_command

SHEET = pd.read_csv(DATA / "samples.csv")
LEVELS = {"treatment": "treated", "control": "untreated"}


def refusal(counts="counts.tsv", **arguments):
    with pytest.raises(fp.InputError) as raised:
        fp.read_experiment(DATA / counts, **arguments)
    return raised.value


@pytest.mark.parametrize(
    ("source", "column"), [({"samples": SHEET}, "condition"), ({"counts": "counts.rds"}, "group")], ids=["sheet", "R"]
)
def test_a_level_of_another_column_names_that_column(source, column):
    error = refusal(**source, condition="type", **LEVELS)
    assert error.code == "unknown-level"
    assert str(error).endswith(
        f"It holds 'paired', 'single'. To compare by 'untreated', choose the column {column!r}, which holds it."
    )


def test_a_contrast_on_the_wrong_column_names_the_right_one():
    with pytest.raises(fp.InputError, match="choose the column 'condition'"):
        fp.compare(DATA / "counts.tsv", SHEET, design="~ type + condition", contrast=("type", "treated", "untreated"))


@pytest.mark.parametrize("source", [{"samples": SHEET}, {"counts": "counts.rds"}], ids=["sheet", "R"])
def test_one_right_level_points_to_its_column(source):
    message = str(refusal(**source, treatment="single", control="pared"))
    assert message.startswith("Column 'type'") and "Did you mean 'paired'?" in message


def test_without_any_right_level_each_column_lists_its_own():
    error = refusal(samples=SHEET.rename(columns={"condition": "dex"}), treatment="x", control="y")
    assert "Column 'dex' holds 'treated', 'untreated'; 'type' holds 'single', 'paired'." in str(error)


def test_a_sheet_with_a_sample_in_both_groups():
    error = refusal(samples=pd.concat([SHEET, SHEET[1:2].assign(condition="untreated")], ignore_index=True), **LEVELS)
    assert error.code == "sample-twice" and "both groups" in str(error)


@pytest.mark.parametrize("command", ["clipper", "iteb", "check", "discrete"])
def test_one_file_under_two_names_is_refused(command, tmp_path):
    (link := tmp_path / "again").symlink_to(DATA / "treated2.counts")
    files = {"a": DATA / "treated2.counts", "b": DATA / "treated3.counts", "c": DATA / "untreated2.counts", "d": link}
    named = [word for name, file in files.items() for word in ("--sample", name, file)]
    groups = [word for name in files for word in ("--treatment" if name in "ab" else "--control", name)]
    done = run_command(command, *named, *groups)
    assert done.status == 2 and "'again' is in both groups" in done.stderr
