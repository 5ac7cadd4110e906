"""Numbers as users write them, read exactly."""

import re
from fractions import Fraction
from numbers import Integral
from typing import Any

_NUMBER = re.compile(r"[+-]?(\d{1,40}/0*[1-9]\d{0,40}|(\d{1,40}\.?\d{0,60}|\.\d{1,60})([eE][+-]?\d{1,2})?)")


def rational(cell: Any) -> Fraction | None:
    """The number in `12`, `0.29`, `2/3` or `29%`, or None. A float stands for the decimal that it prints as."""
    if isinstance(cell, Fraction):
        return cell
    if isinstance(cell, Integral) and not isinstance(cell, bool):
        return Fraction(int(cell))
    text = str(cell).strip()
    percent = text.endswith("%")
    text = text.removesuffix("%").strip()
    if not _NUMBER.fullmatch(text):
        return None
    return Fraction(text) / (100 if percent else 1)


def is_percent(cell: Any) -> bool:
    return isinstance(cell, str) and cell.strip().endswith("%")


def whole(cell: Any) -> int | None:
    """The count in a cell, or None where it holds anything but a whole number of 0 or more."""
    number = rational(cell)
    if number is None or number < 0 or number.denominator != 1 or is_percent(cell):
        return None
    return int(number)
