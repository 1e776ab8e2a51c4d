"""Numbers as people write them: decimal commas, marks between thousands, and the words for a missing value."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.errors import InputError

MISSING = frozenset(["", "na", "nan", "-nan", "n/a", "#n/a", "<na>", "null", "none"])

_PLAIN = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_FRACTION = {mark: re.compile(rf"[-+]?(\d*|\d{{1,3}}([ '.,]\d{{3}})+)[{mark}]\d+([eE][-+]?\d+)?") for mark in ".,"}
_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_GROUPED = {
    decimal: re.compile(rf"[-+]?[1-9]\d{{0,2}}([ '{other}]\d{{3}})+([{decimal}]\d*)?")
    for decimal, other in (".,", ",.")
}
_LONGEST = 400


def is_missing(cell: str) -> bool:
    """Tell whether a cell says that a value is missing."""
    return cell.lower() in MISSING


def is_blank(cell: str) -> bool:
    """Tell whether a cell is missing if its column holds numbers. Elsewhere a dash may be a strand."""
    return cell in ("-", ".") or is_missing(cell)


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number in any spelling."""
    if cell.isascii() and cell.isdigit():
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
    either = {mark: [cell for cell in cells if _THOUSANDS[mark].fullmatch(cell)] for mark in ".,"}
    fractions = {mark: sum(has_decimal_mark(cell, mark) for cell in cells) for mark in ".,"}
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
            "Save the table without thousands separators, or with more decimals."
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
