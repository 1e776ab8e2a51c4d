import openpyxl
import pandas as pd

import fdrplug as fp
from fdrplug._run.stack import stacked
from fdrplug.cli._outputs import _discoveries_alone
from fdrplug.io.output.workbook import write_result
from tests.support.results import example


def test_one_comparison_has_its_table_first_and_then_what_ran(tmp_path):
    write_result(result := example("compare"), path := tmp_path / "a.xlsx")
    sheets = pd.read_excel(path, sheet_name=None, index_col=0)
    assert list(sheets) == ["fdrplug", "About"]
    pd.testing.assert_series_equal(sheets["fdrplug"]["qvalue"], result.table["qvalue"], check_index_type=False)
    about = sheets["About"]["value"]
    assert about[["Compared", "Discoveries", "alpha"]].tolist() == [
        result.summary["compared"],
        result.n_discoveries,
        0.05,
    ]


def test_the_comparisons_sheets_add_up_to_the_table(tmp_path):
    result = _discoveries_alone(example("stacked"))
    write_result(result, path := tmp_path / "a.xlsx")
    sheets = pd.read_excel(path, sheet_name=None)
    assert list(sheets) == ["About", "b vs a", "c vs a"]
    assert "Sheet c vs a" in sheets.pop("About")["item"].tolist()
    assert [sheet["comparison"].unique().tolist() for sheet in sheets.values()] == [["b vs a"], ["c vs a"]]
    assert pd.concat(sheets.values()).iloc[:, 1].tolist() == result.table.index.get_level_values(-1).tolist()


def test_any_labels_give_sheets_that_excel_accepts_and_stay_text(tmp_path):
    long = "CD4-positive, alpha-beta memory T cell"
    names = ["T/NK: [1]*?", "about", "History", "b", "B", "'=1+1'", "", f"{long} 1", f"{long} 2", "🧬" * 20, "<&>"]
    parts = {(name,): fp.adjust(pd.Series({"=A1": 0.01 * place})) for place, name in enumerate(names)}
    write_result(stacked(parts, ["within"]), path := tmp_path / "a.xlsx")
    about, *sheets = openpyxl.load_workbook(path).worksheets
    titles = [sheet.title for sheet in (about, *sheets)]
    assert len({title.casefold() for title in titles} - {"history"}) == len(names) + 1
    assert all(len(title.encode("utf-16-le")) <= 62 and title == title.strip("'") for title in titles)
    assert [(sheet["A2"].value, sheet["B2"].data_type) for sheet in sheets] == [(name, "s") for name in names]
