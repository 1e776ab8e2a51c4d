"""Gene sets, as names."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Message, Parameter
from fdrplug._design.levels import Codes


@dataclass(frozen=True, eq=False)
class Collection:
    """Set i holds ``genes[members[starts[i]:starts[i + 1]]]``."""

    names: pd.Index
    genes: np.ndarray
    members: Codes
    starts: Codes
    descriptions: Sequence[str] | None = None
    notes: Sequence[Message] = ()

    _written_as = "sets"

    @classmethod
    def of(cls, sets: Mapping[Any, Iterable[Any]], **about: Any) -> "Collection":
        lists = []
        for name, genes in sets.items():
            if not isinstance(genes, list | tuple):
                if not pd.api.types.is_list_like(genes):
                    raise InputError(f"The set {name!r} must be a list of genes, not {genes!r:.60}.", code="wrong-type")
                genes = list(genes)
            lists.append(genes)
        if not (starts := np.cumsum([0, *map(len, lists)]))[-1]:
            raise InputError(Parameter("sets"), " holds no gene.", code="empty-input")
        try:
            members, distinct = pd.factorize(np.fromiter(chain.from_iterable(lists), object, starts[-1]))
        except TypeError:
            raise InputError("Each set must be a flat list of genes' names.", code="wrong-type") from None
        if members.min(initial=0) < 0:  # the gaps of a table whose columns are sets
            members, distinct = np.where(members < 0, len(distinct), members), np.append(distinct, "")
        return cls(pd.Index(list(sets), name="gene_set", tupleize_cols=False), distinct, members, starts, **about)
