"""The forms for ChIP-seq peaks and Hi-C maps."""

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

from fdrplug.io.genomics.contacts import write_bedpe
from fdrplug.io.genomics.peak_files import write_peaks
from fdrplug.widgets import _notebook
from fdrplug.widgets._calls import Call, chosen
from fdrplug.widgets._data import Data
from fdrplug.widgets._downloads import FORMATS, Format
from fdrplug.widgets._fields import Words
from fdrplug.widgets._form import Form

_replicates = partial(Data, accepts=_notebook.is_tables, many=True)


class PeaksForm(Form):
    _heading = "Which ChIP-seq peaks are real?"
    _reads_tables = False
    _about = "Clipper keeps the candidate peaks whose coverage stands out from the control's."
    _adds = ()
    _formats: ClassVar[Mapping[str, Format]] = {**FORMATS, "bed": Format("Discoveries only (.bed)", write_peaks)}

    def __init__(self) -> None:
        peaks = "Called at a loose threshold: narrowPeak, broadPeak, BED or HOMER."
        tracks = "bedGraph or bigWig, one file per replicate."
        inputs = {
            "candidates": Data("candidates", "Candidate peaks", peaks),
            "treatment": _replicates("treatment", "ChIP coverage", tracks),
            "control": _replicates("control", "Control coverage", tracks),
        }
        super().__init__("peaks", inputs)

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        return Call("peaks", [field.needed() for field in self._inputs.values()], options)


class HicForm(Form):
    _heading = "Which chromatin contacts differ between two conditions?"
    _reads_tables = False
    _about = "Clipper on Hi-C maps, scaled for each sample's depth at each distance. It needs three maps in all."
    _adds = ()
    _formats: ClassVar[Mapping[str, Format]] = {**FORMATS, "bedpe": Format("Discoveries only (.bedpe)", write_bedpe)}

    def __init__(self) -> None:
        help = "One per replicate: .cool, .mcool, or text with a chromosome, two positions and a raw count."
        maps = {name: _replicates(name, f"{name.capitalize()} maps", help) for name in ("treatment", "control")}
        self._blocks = Words("Pairs or batches", "One label per map, the treatment's first, with commas between.")
        super().__init__("hic", maps, {"blocks": self._blocks})

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        maps = [field.needed() for field in self._inputs.values()]
        return Call("hic", maps, chosen({"blocks": self._blocks.value}) | options)
