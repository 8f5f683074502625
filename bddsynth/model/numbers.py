"""Distances are exact: fractions inside, and plain integers for users wherever they are whole."""

from fractions import Fraction
from numbers import Integral
from typing import overload

from bddsynth.errors import InputError

Number = int | float | Fraction | str
Figure = int | Fraction


def exact(number: Number, what: str) -> Fraction:
    """A finite number that is not negative. A float counts as the decimal it prints as."""
    text = str(number)
    try:
        # An exponent of four digits or more would take minutes to expand.
        value = Fraction(text) if len(text.lower().partition("e")[2].lstrip("+-")) < 4 else None
    except (ValueError, ZeroDivisionError):
        value = None
    if value is None or value < 0:
        raise InputError(f"{what} must be a finite number that is not negative, not '{number}'")
    return value


def whole(value: object) -> int | None:
    """The value as an int, if it is an integer or a truth value of Python's or of NumPy's."""
    if isinstance(value, Integral):
        return int(value)
    is_truth = type(value).__module__ == "numpy" and type(value).__name__ in ("bool", "bool_")
    return int(bool(value)) if is_truth else None


def count(value: object, what: str, least: int = 0) -> int:
    """A whole number from `least` up."""
    number = None if isinstance(value, bool) else whole(value)
    if number is None or number < least:
        raise InputError(f"{what} is a whole number from {least} up, not {value!r}")
    return number


def flag(value: object, name: str) -> bool:
    if value is not None and whole(value) is None:
        raise InputError(f"{name} is True or False, not {value!r}")
    return bool(value)


def sigma(radius: Fraction | None, gamma: Fraction | float) -> Figure | None:
    """radius / γ̄, and 0 when γ̄ is 0 or infinite."""
    if radius is None:
        return None
    return figure(radius / gamma) if isinstance(gamma, Fraction) and gamma else 0


@overload
def figure(value: float) -> float: ...
@overload
def figure(value: Fraction) -> Figure: ...
@overload
def figure(value: Fraction | None) -> Figure | None: ...
def figure(value: Fraction | float | None) -> Figure | float | None:
    return value.numerator if isinstance(value, Fraction) and value.denominator == 1 else value
