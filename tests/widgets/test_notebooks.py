import nbformat
import pytest
from nbclient import NotebookClient

from tests.support.browser import PATIENCE, own_jupyter
from tests.support.paths import ROOT

NOTEBOOKS = sorted((ROOT / "widgets").glob("*.ipynb"))
# A form shows its errors instead of raising them.
FOUND = "assert form.error is None, form.error\nassert form.result.n_discoveries > 0\nexec(form.code)\n"
SAME = "assert result.table.equals(form.result.table)"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_notebook_runs_and_shows_a_form(path, tmp_path, monkeypatch):
    for name, value in own_jupyter(tmp_path).items():
        monkeypatch.setenv(name, value)
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    if path.stem != "app":
        notebook.cells.append(nbformat.v4.new_code_cell(FOUND + SAME))
    NotebookClient(notebook, timeout=PATIENCE, startup_timeout=PATIENCE).execute(cwd=tmp_path)
    kinds = {kind for cell in notebook.cells for output in cell.get("outputs", ()) for kind in output.get("data", ())}
    assert "application/vnd.jupyter.widget-view+json" in kinds
