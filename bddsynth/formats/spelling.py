"""Names for formats that cannot hold every character."""

import re
from collections.abc import Iterable


def respell(names: Iterable[str], unfit: re.Pattern[str]) -> dict[str, str]:
    """A spelling for each name with no `unfit` character. Different names stay different."""
    spelt = {name: unfit.sub(_substitute, name) or "_" for name in names}
    taken = {name for name, spelling in spelt.items() if spelling == name}
    for name, spelling in spelt.items():
        if spelling != name:
            while spelling in taken:
                spelling += "_"
            taken.add(spelling)
            spelt[name] = spelling
    return spelt


def _substitute(match: re.Match[str]) -> str:
    return "_" if match[0].isspace() else f"_u{ord(match[0]):04x}"
