"""AdaFDR: a p-value threshold that depends on covariates.

The steps are separate so that they can run on chunks of rows held anywhere: a `Study` (see its module), then
`make_plan`, `fit`, `Shape.weights` and `Tally.of` on each chunk, and the q-values of `selection`.
"""

from fdrplug.methods.adafdr.api import adafdr, explore_covariates
from fdrplug.methods.adafdr.record import AdaFdrRecord

__all__ = ["AdaFdrRecord", "adafdr", "explore_covariates"]
