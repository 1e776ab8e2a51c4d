"""Two comparisons against each other."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fdrplug._core.annotate import feature_labels
from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.messages import Parameter
from fdrplug._core.result import Result
from fdrplug.pl._canvas import BLUE, DARK, GREY, ORANGE, axes, lacks, needs_column, plain, single, write_names
from fdrplug.pl._features import draw_kinds, effects_of
from fdrplug.pl._sample_data import comparison_names, rows_named

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def versus(
    result: Result,
    other: Result | None = None,
    *,
    names: Sequence[Any] | None = None,
    labels: int | Iterable[object] = 0,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot each feature's effect in one comparison against that in another, coloured by the lists that hold it.

    Of a stacked result, `names` picks two comparisons; by default those with the longest lists. With an `other`
    result, `names` says what to call the two. `labels` is a number of discoveries to name, or ids or symbols.
    A feature that is on one list only need not differ between the two: test an interaction for that.
    """
    if names is not None and (isinstance(names, str) or len(names) != 2):
        raise InputError(Parameter("names"), " must be two names, one for each axis.", code="bad-option")
    pair, titles = _picked(result, names) if other is None else ([single(result), single(other)], names)
    titles = titles or [part._summary.get("comparison") or part._summary["method"] for part in pair]
    titles = ["First", "Second"] if titles[0] == titles[1] else list(map(str, titles))
    (measure, first), (other_measure, second) = (_columns(part) for part in pair)
    if not first.index.equals(second.index):
        first, second = (each[~each.index.duplicated(keep=False)] for each in (first, second))
        first, second = first.align(second, "inner", axis=0)
    first["symbol"] = first["symbol"].where(
        first["symbol"] != first.index.get_level_values(-1), second["symbol"].to_numpy()
    )
    if not (tested := (first["qvalue"].notna() & second["qvalue"].notna()).to_numpy()).any():
        raise InputError("No feature was tested in both comparisons. Match their ids.", code="no-shared-features")
    (x, in_first), (y, in_second) = ((each["effect"].to_numpy(), each["found"].to_numpy()) for each in (first, second))
    ax = axes(ax, f"{measure}, {plain(titles[0], 32)}", f"{other_measure},\n{plain(titles[1], 32)}")
    kinds = [
        ("Neither", ~in_first & ~in_second, GREY, "o"),
        (f"{plain(titles[0], 20)} only", in_first & ~in_second, BLUE, "o"),
        (f"{plain(titles[1], 20)} only", ~in_first & in_second, ORANGE, "o"),
        ("Both", in_first & in_second, DARK, "o"),
    ]
    draw_kinds(ax, x, y, kinds, among=tested & np.isfinite(x + y))
    for line in (ax.axhline(0), ax.axvline(0), ax.axline((0, 0), slope=1, linestyle="--")):
        line.set(color="#777777", linewidth=0.6)
    if isinstance(labels, int):
        listed = np.flatnonzero(tested & (in_first | in_second))
        strength = (first["qvalue"].rank() + second["qvalue"].rank()).to_numpy()
        rows = listed[np.lexsort((-np.hypot(x, y)[listed], strength[listed]))[: max(labels, 0)]]
    else:
        rows = rows_named(first, [labels] if isinstance(labels, str) else labels)
    write_names(ax, np.c_[x[rows], y[rows]], feature_labels(first.iloc[rows]))
    return ax


def _picked(result: Result, names: Sequence[Any] | None) -> tuple[list[Result], list[str]]:
    keys, parts = list(result.comparisons), list(result.comparisons.values())
    if len(parts) < 2:
        text = "This result holds one comparison. Give a second result as "
        raise InputError(text, Parameter("other"), ".", code="one-comparison")
    titles = comparison_names(keys)
    places = sorted(np.argsort([-part.n_discoveries for part in parts], kind="stable")[:2])
    for axis, name in enumerate(names or ()):
        if name not in keys and str(name) not in titles:
            text = f"There is no comparison {name!r} among {listing(titles)}.{did_you_mean(name, titles)}"
            raise InputError(text, code="no-such-comparison")
        places[axis] = keys.index(name) if name in keys else titles.index(str(name))
    return [parts[place] for place in places], [titles[place] for place in places]


def _columns(part: Result) -> tuple[str, pd.DataFrame]:
    if len(part.comparisons) > 1:
        raise lacks(part, "it against another result")
    measure, effects = effects_of(part) or needs_column(part, "effects")
    columns = {"symbol": feature_labels(part._table), "effect": effects, "qvalue": part.qvalues}
    return measure, pd.DataFrame({**columns, "found": part.discoveries}, part._table.index)
