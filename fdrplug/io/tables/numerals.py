"""Numbers as people write them: decimal commas, marks between thousands, and the words for a missing value."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fdrplug._core.errors import InputError

MISSING = frozenset(["", "na", "nan", "-nan", "n/a", "#n/a", "#na", "<na>", "null", "none"])

_PLAIN = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_FRACTION = {mark: re.compile(rf"[-+]?(\d*|\d{{1,3}}([ '.,]\d{{3}})+)[{mark}]\d+([eE][-+]?\d+)?") for mark in ".,"}
_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_GROUPED = {
    decimal: re.compile(rf"[-+]?[1-9]\d{{0,2}}([ '{other}]\d{{3}})+([{decimal}]\d*)?")
    for decimal, other in (".,", ",.")
}
_LONGEST = 400
_NAME_OF_DIGITS = r"^[-+]?(0\d+|9\d{15}|\d{17,})$"
_MISSING_CELLS = pa.array(["", *(sign + word for word in MISSING if word for sign in ("", "-", "+"))])


def is_missing(cell: str) -> bool:
    """Tell whether a cell says that a value is missing."""
    return cell.lower() in MISSING


def is_blank(cell: str) -> bool:
    """Tell whether a cell is missing if its column holds numbers. Elsewhere a dash may be a strand."""
    return cell in ("-", ".") or is_missing(cell)


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number in any spelling."""
    if (cell.isascii() and cell.isdigit()) or (len(cell) <= _LONGEST and _PLAIN.fullmatch(cell)):
        return True
    return to_number(cell, ".", grouped=True) is not None or to_number(cell, ",", grouped=True) is not None


def to_number(cell: str, decimal: str = ".", *, grouped: bool = False) -> float | None:
    """Return a cell's number, or None. With `grouped`, the other of point and comma may stand between thousands."""
    if len(cell) > _LONGEST:
        return None
    cell = _ascii(cell)
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub("[ ']", "", cell)
        cell = cell.replace("." if decimal == "," else ",", "") if grouped else cell
    if decimal == ",":
        cell = cell.replace(".", "?").replace(",", ".")
    return float(cell) if _PLAIN.fullmatch(cell) else None


def plain_numbers(cells: pa.Array, decimal: str) -> NDArray[Any] | None:
    """Return a column of numbers as programs write them, whole ones as integers; None if any cell is something else."""
    if not (is_number(first := cells[0].as_py()) or is_missing(first.lstrip("+-"))):
        return None  # Arrow is slow to fail
    if decimal == ",":
        cells = pc.replace_substring(pc.replace_substring(cells, ".", "?"), ",", ".")
    offsets = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1)
    signs = np.frombuffer(cells.buffers()[2], np.uint8, offsets[-1])
    sizes, highest = offsets[1:] - offsets[:-1], signs.max(initial=0)
    has_words = not sizes.all() or (highest > ord("9") and signs[offsets[1:] - 1].max() > ord("9"))
    is_whole = not has_words and highest <= ord("9") and ord(".") not in signs
    given = pc.if_else(pc.is_in(pc.ascii_lower(cells), _MISSING_CELLS), None, cells) if has_words else cells
    try:
        values = given.cast(pa.int64() if is_whole and ord("+") not in signs else pa.float64()).to_numpy(False)
    except pa.ArrowInvalid:
        return None
    # 007 is a name, and so is a whole number whose last digits a float would lose.
    is_padded = (sizes > 1) & (signs.take(offsets[:-1], mode="clip") <= ord("0")) if signs.size else False
    doubtful = np.flatnonzero((is_padded | (sizes > 15)) & (is_whole or values == np.floor(values)))
    if doubtful.size and pc.any(pc.match_substring_regex(cells.take(doubtful), _NAME_OF_DIGITS)).as_py():
        return None
    return values.astype(np.int64 if is_whole else np.float64)


def to_numbers(cells: Iterable[str], decimal: str, *, grouped: bool) -> NDArray[np.float64] | None:
    """Return a column's numbers, or None as soon as a cell is text, or a name made of digits such as 007."""
    values = []
    for cell in cells:
        value = math.nan if is_missing(cell) else to_number(cell, decimal, grouped=grouped)
        if value is None or (cell.lstrip("+-").isdigit() and (abs(value) >= 2**53 or re.match(r"[-+]?0\d", cell))):
            return None
        values.append(value)
    return np.array(values, dtype=np.float64)


def number_style(columns: Sequence[Sequence[str]], separator: str, name: str) -> tuple[str, bool]:
    """Return the decimal mark of numeric columns, and whether the other mark can safely be read as thousands."""
    cells = [_ascii(cell) for column in columns for cell in column]
    either = {mark: [cell for cell in cells if mark in cell and _THOUSANDS[mark].fullmatch(cell)] for mark in ".,"}
    fractions = {mark: sum(has_decimal_mark(cell, mark) for cell in cells if mark in cell) for mark in ".,"}
    if any(fractions.values()):
        return "," if fractions[","] > fractions["."] else ".", True
    for mark, other in (".,", ",."):
        if any(cell.count(mark) > 1 for cell in either[mark]):
            return other, True
    # Counts such as 87, 940 and 1,234: whole numbers carry the mark exactly when they pass 999.
    wholes = [cell for cell in cells if cell.isdigit()]
    like_counts = any(len(cell) > 1 for cell in wholes) and all(len(cell) < 4 for cell in wholes)
    if either["."] and ((separator == ";" and wholes) or (like_counts and len(wholes) + 2 * len(either["."]) >= 15)):
        raise InputError(
            f"In {name}, the point in {either['.'][0]!r} could mark decimals or thousands. "
            "Save the table without thousands separators, or with more decimals.",
            code="ambiguous-point",
        )
    return ".", like_counts


def has_decimal_mark(cell: str, mark: str) -> bool:
    """Tell whether `mark` can only be a decimal mark in this number: in 0,125 it is, in 1,125 it need not be."""
    cell = _ascii(cell[:_LONGEST])
    return bool(_FRACTION[mark].fullmatch(cell) and not _THOUSANDS[mark].fullmatch(cell))


def _ascii(cell: str) -> str:
    if cell.isascii():
        return cell
    # Only wide digits and special spaces are folded: 10² is not 102.
    folded = (unicodedata.normalize("NFKC", sign) if sign.isspace() or sign >= "\uff00" else sign for sign in cell)
    return "".join(folded).replace("\u2212", "-").replace("\u2019", "'").strip()
