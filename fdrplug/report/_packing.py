"""Numbers and JSON as compact text that is safe anywhere in a page."""

import gzip
import json
from base64 import b64encode
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats


def packed(content: Any) -> str:
    """Compress bytes, or anything else as JSON."""
    raw = content if isinstance(content, bytes) else json.dumps(content, separators=(",", ":")).encode()
    return b64encode(gzip.compress(raw, 2, mtime=0)).decode()


def as_numbers(values: Floats) -> str:
    """Keep the upper half of each double, rounded: six digits, but all of the range that p-values need."""
    bits = np.where(np.isnan(values), np.nan, values).view(np.uint64)
    return as_bytes(((bits + np.uint64(2**31)) >> np.uint64(32)).astype("<u4"))


def as_bytes(values: NDArray[Any]) -> str:
    return b64encode(values.tobytes()).decode()
