"""Results as JSON."""

import json
import math
from collections.abc import Mapping
from fractions import Fraction

_EXACT_FLOATS = 2**53


def dumps(data: Mapping[str, object]) -> str:
    """Strict JSON in ASCII. Integers are exact, fractions are numbers, and infinity is null."""
    return json.dumps(_plain(data), indent=2, allow_nan=False)


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, Fraction):
        is_whole = value.denominator == 1 or abs(value) > _EXACT_FLOATS
        return round(value) if is_whole else float(value)
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
