"""Target-decoy competition, with bounds on the false discovery proportion."""

from fdrplug.methods.tdc.api import tdc, tdc_winners
from fdrplug.methods.tdc.record import CompetitionRecord

__all__ = ["CompetitionRecord", "tdc", "tdc_winners"]
