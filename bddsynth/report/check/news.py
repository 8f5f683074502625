"""Lines that tell what has been decided, while a long check goes on."""

import time

from bddsynth.report.check.rows import VERDICTS, kind_of, listing
from bddsynth.report.figures import Facts
from bddsynth.report.text import counted, printable
from bddsynth.tasks.check.result import Check

_QUIET = 2.0  # seconds before the first line, and between two


class Newsreader:
    """Called with each batch of facts. A quick check has only its report."""

    def __init__(self) -> None:
        self._told: set[tuple[str, str]] = set()
        self._began = self._next = 0.0

    def __call__(self, facts: Facts) -> str | None:
        if not isinstance(check := facts.get("check"), Check):
            return None
        now, flips, details = time.monotonic(), check.partial, check._details
        if not self._began:
            self._began, self._next = now, now + _QUIET
        if now < self._next or details.is_finished:
            return None
        fresh: dict[str, list[str]] = {}
        for name, flip in flips.items():
            kind = kind_of(flip)
            outputs = {True: "reaches an output", False: "masked", None: ""}[flip.reaches_output]
            said = [VERDICTS[kind][0]] * (kind != "undecided")
            said += [outputs] if outputs and details.has_outputs else []
            said += [f"breaks {label}" for label in flip.breaks or ()]
            said += ["dangerous"] * (details.is_classified and flip.safety == "dangerous")
            for words in said:
                if (name, words) not in self._told:
                    self._told.add((name, words))
                    fresh.setdefault(words, []).append(name)
        self._next = now + _QUIET
        if not fresh:
            return None
        left = f"lock-up of {sum(kind_of(flip) == 'undecided' for flip in flips.values())}"
        if details.has_outputs:
            left += f", outputs of {sum(flip.reaches_output is None for flip in flips.values())}"
        lines = [f"{now - self._began:.0f} s: still undecided: {left}"]
        for words, own in fresh.items():
            lines.append(f"  {words}, {counted(len(own), 'flip-flop')}: {listing(own, flips, 3)}")
        return "\n".join(map(printable, lines)) + "\n\n"
