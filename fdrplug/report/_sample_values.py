"""The samples' values for the result view, and where each sample is drawn."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.plot_data import SampleValues
from fdrplug._core.result import Result
from fdrplug.pl._canvas import DARK, colours_for
from fdrplug.pl._sample_data import samples_of
from fdrplug.pl._values import arrange, groupings
from fdrplug.report._packing import as_bytes, as_numbers, packed

Rows = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class _Matrix:
    """Values that one comparison uses, or several, with the rows that any of them shows, best first."""

    values: Floats
    rows: Rows
    users: list[int]


def packed_values(parts: list[Result], orders: list[Rows], room: int) -> str:
    """Pack the values as steps of each row's range: coarser, and then for the best rows only, to fit."""
    samples = [samples_of(part) for part in parts]
    matrices, about = _matrices(parts, samples, orders), list[dict[str, Any] | None]([None] * len(parts))
    for number, matrix in enumerate(matrices):
        places = np.zeros(len(matrix.values), "<u4")
        places[matrix.rows] = np.arange(len(matrix.rows))
        for user, given in ((user, given) for user in matrix.users if (given := samples[user])):
            rows = as_bytes(places[orders[user]]) if len(matrix.users) > 1 else None
            about[user] = {"matrix": number, "rows": rows, **_drawing(given)}
    room = int(0.72 * max(room - len(packed(about)), 0))  # base64 takes a third more
    sizes, widths = np.array([(len(each.rows), each.values.shape[1]) for each in matrices], int).reshape(-1, 2).T
    step_type = np.dtype("<u2" if sizes @ (2 * widths + 8) <= room else "u1")
    share = min(room / max(sizes @ (step_type.itemsize * widths + 8), 1), 1)
    steps = [_in_steps(each.values[each.rows[: int(share * len(each.rows))]], step_type) for each in matrices]
    return packed({"samples": about, "matrices": steps})


def _matrices(parts: list[Result], samples: list[SampleValues | None], orders: list[Rows]) -> list[_Matrix]:
    sources: dict[int, tuple[SampleValues, list[int]]] = {}
    for place, given in enumerate(samples):
        if given is not None:
            sources.setdefault(id(given.source), (given, []))[1].append(place)
    matrices = []
    for given, users in sources.values():
        if (values := given.values()) is not None and len(values) == len(parts[users[0]]._table):
            ranks = np.concatenate([np.arange(len(orders[user])) for user in users])
            rows = np.concatenate([orders[user] for user in users])[np.argsort(ranks, kind="stable")]
            matrices.append(_Matrix(values, pd.unique(rows), users))
    return matrices


def _drawing(given: SampleValues) -> dict[str, Any]:
    """Lay the samples out as `fp.pl.feature` does."""
    from matplotlib.colors import to_hex

    places, hues, (across, coloured) = groupings(given)
    blocks = [None] * len(given.names) if given.blocks is None else list(given.blocks)
    arranged = arrange(places, hues, pd.Series(blocks), are_crossed=across != coloured)
    if is_one_colour := arranged.centres is None and across == coloured:
        hues = pd.Categorical([""] * len(hues))
    return {
        "names": [
            f"{name}" + f" ({given.block_name} {block})" * (block is not None)
            for name, block in zip(given.names, blocks, strict=True)
        ],
        "suspects": np.flatnonzero(np.isin(given.names, given.suspects)).tolist(),
        "unit": given.unit,
        "across": across,
        "ticks": None if arranged.centres is None else list(map(str, places.categories)),
        "at": arranged.at.tolist(),
        "centres": [] if arranged.centres is None else arranged.centres.tolist(),
        "width": arranged.width,
        "pairs": [] if arranged.pairs is None else arranged.pairs.tolist(),
        "joinsMeans": arranged.joins_means,
        "hues": hues.codes.tolist(),
        "hueNames": list(map(str, hues.categories)),
        "colours": [DARK] if is_one_colour else list(map(to_hex, colours_for(hues.categories))),
        "hasKey": across != coloured,
    }


def _in_steps(values: Floats, step_type: np.dtype[Any]) -> dict[str, Any]:
    values, missing = np.where(np.isfinite(values), values, np.nan), np.iinfo(step_type).max
    low = np.fmin.reduce(values, axis=1)
    step = (np.fmax.reduce(values, axis=1) - low) / (missing - 1)
    steps = np.rint((values - low[:, None]) / np.where(step > 0, step, 1)[:, None])
    steps = np.nan_to_num(steps, nan=missing).astype(step_type)
    return {"low": as_numbers(low), "step": as_numbers(step), "steps": as_bytes(steps), "missing": int(missing)}
