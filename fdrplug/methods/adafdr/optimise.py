"""The full mode: Adam on the number of discoveries, with sigmoids in place of the counts."""

from collections.abc import Callable

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._kernels.mixture import Term
from fdrplug.methods.adafdr.model import Points, split

Objective = Callable[[Floats], tuple[float, Floats]]
"""Takes coefficients; returns a loss and its gradient."""

_FEWEST_FALSE = 3.0


def published_loss(targets: Points, mirrors: Points, alpha: float, sharpness: float) -> Objective:
    """Return eq. (6) of the paper. The `mirrors` hold 1 - p."""

    def loss(coefficients: Floats) -> tuple[float, Floats]:
        found, found_gradient = targets.total(Term.SIGMOID, coefficients, sharpness)
        false, false_gradient = mirrors.total(Term.SIGMOID, coefficients, sharpness)
        penalty = 10 / alpha if false > alpha * found else 0.0
        gradient = penalty * (false_gradient - alpha * found_gradient) - found_gradient
        return penalty * (false - alpha * found) - found, gradient

    return loss


def budget_loss(targets: Points, nulls: Points, budget: float) -> Objective:
    """Return minus the discoveries of the threshold, once it is scaled to expect `budget` false ones.

    The scaling meets the constraint exactly, so no penalty is needed. The sigmoid is on the log scale, where it
    suits thresholds of every size, and the false discoveries are the wide mirror's, which is smooth already.
    """

    def loss(coefficients: Floats) -> tuple[float, Floats]:
        mass, mass_gradient = nulls.total(Term.TOTAL, coefficients)
        found, gradient = targets.total(Term.LOG_SIGMOID, scaled(coefficients, budget / mass))
        return -found, gradient[:, 0].sum() / mass * mass_gradient - gradient

    return loss


def affordable(targets: Points, nulls: Points, coefficients: Floats, alpha: float) -> float:
    """Return the false discoveries that the longest list at `alpha` expects, or a few if there is no such list."""
    shares = targets.thresholds(coefficients) / nulls.total(Term.TOTAL, coefficients)[0]
    costs = targets.pvalues / shares
    order = np.argsort(costs)
    allowed = alpha * np.cumsum(targets.weights[order])
    return float(np.max(allowed[costs[order] <= allowed], initial=_FEWEST_FALSE))


def scaled(coefficients: Floats, factor: float) -> Floats:
    """Return the coefficients of `factor` times the threshold."""
    out = coefficients.copy()
    out[:, 0] += np.log(factor)
    return out


def adam(loss: Objective, start: Floats, signals: Points, *, pull: float, steps: int, rate: float) -> Floats:
    """Return the best coefficients that Adam meets.

    It moves each component's height, centre and width in units of that component's own spread among the `signals`.
    Moves cost `pull` discoveries per squared unit, and a component stays flat where EM left it so.
    """
    basis, widest = _moves(start, signals)
    move, mean, spread = np.zeros((3, *start.shape))
    best, lowest = start, np.inf
    for step in range(1, steps + 1):
        coefficients = start + np.einsum("kij,kj->ki", basis, move)
        value, gradient = loss(coefficients)
        if (value := value + pull * np.vdot(move, move)) < lowest:
            best, lowest = coefficients, value
        gradient = np.einsum("kij,ki->kj", basis, gradient) + 2 * pull * move
        mean += 0.2 * (gradient - mean)
        spread += 0.01 * (gradient**2 - spread)
        pace = rate * (1 - step / (steps + 1)) / (1 - 0.8**step)
        move = np.minimum(move - pace * mean / (np.sqrt(spread / (1 - 0.99**step)) + 1e-8), widest)
    return best


def _moves(start: Floats, signals: Points) -> tuple[Floats, Floats]:
    """Return the change of coefficients per unit of each move, and the moves beyond which a bump turns into a dip.

    With z the standardised position, the moves add 1, z and (z^2 - 1) / 2 to a component's logarithm.
    """
    counts, first, second = split(signals.total(Term.RESPONSIBILITY, start)[1])
    counts = np.maximum(counts, 1e-300)[:, None]
    centre = first / counts
    variance = np.maximum(second / counts - centre**2, 0) + 1e-3
    _, linear, square = split(start)
    in_use = (linear != 0) | (square != 0)
    shift, widen = in_use / np.sqrt(variance), in_use / (2 * variance)
    widen[0] = 0  # the slope has no width
    ones, squares = 1 + np.arange(linear.shape[1]), 1 + linear.shape[1] + np.arange(linear.shape[1])
    basis = np.zeros((*start.shape, start.shape[1]))
    basis[:, 0, 0] = 1
    basis[:, 0, ones], basis[:, ones, ones] = -shift * centre, shift
    basis[:, 0, squares] = widen * (centre**2 - variance)
    basis[:, ones, squares], basis[:, squares, squares] = -2 * widen * centre, widen
    widest = np.full(start.shape, np.inf)
    widest[:, squares] = -square * 2 * variance
    return basis, widest
