"""The form for peptide search results."""

from typing import Any

from fdrplug._core.result import Result, amend
from fdrplug.analyses.psms import list_notes
from fdrplug.io.searches.files import first_matches
from fdrplug.widgets import _notebook, _peek
from fdrplug.widgets._calls import Call, chosen
from fdrplug.widgets._data import Data
from fdrplug.widgets._fields import Choice
from fdrplug.widgets._form import Form


def _header(values: list[Any]) -> list[str]:
    return _peek.columns(first_matches(values[0]))


class TdcForm(Form):
    _heading = "Which peptide matches or proteins can I trust?"
    _about = "Target-decoy competition, with a bound on the false share of this very list."

    def __init__(self) -> None:
        help = "Unfiltered, with decoys: a search engine's or Percolator's table, pepXML, mzIdentML or mzTab."
        self._searches = Data("searches", "Search results", help, accepts=_notebook.is_tables, many=True)
        unmarked = "Only for decoys that neither a label nor a prefix marks."
        self._decoys = Data("decoys", "Unmarked decoys", unmarked, accepts=_notebook.is_tables, many=True)
        self._score = Choice("Score", "The column that ranks the matches.", empty="automatic")
        self._label = Choice("Label column", "The column that says target or decoy.", empty="automatic")
        inputs = {"searches": self._searches, "score": self._score}
        super().__init__("psms", inputs, {"decoys": self._decoys, "label": self._label})

    def _arrange(self) -> None:
        for field in (self._score, self._label):
            field.offer(self._searches.peek(_header) or [])

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        return Call("psms", [self._searches.needed()], chosen({"decoys": self._decoys.value}) | options)

    def _worded(self, result: Result) -> Result:
        return amend(result, notes=list_notes(result.summary))
