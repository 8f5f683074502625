"""What every report of `check` says, whether as text, as JSON or as a page."""

import shlex
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from bddsynth.model.netlist import Netlist
from bddsynth.model.provenance import Provenance
from bddsynth.model.run import Run
from bddsynth.model.upsets.subject import register
from bddsynth.model.verdicts import Estimate, Flip, Witness
from bddsynth.proving.flips.requirement import Charge
from bddsynth.report.check.rows import Row, kind_of, listing, percent, rows_of
from bddsynth.report.check.signals import raised_alarm, telling
from bddsynth.report.figures import Facts
from bddsynth.report.text import counted
from bddsynth.tasks.check.result import FIGURES, Check, Details

_STORIES = {
    "locks_up": "no input can bring the circuit back",
    "breaks": "the assertion {rule} fails {when}",
    "dangerous": "an output then differs from its expected value{unheard}",
    "needs_input": "these inputs keep the circuit out of its legal states",
    "slow": "the circuit is still out of its legal states in the last cycle",
    "wrong_output": "an output can still differ from its expected value in the last cycle",
}
_NAMED = 20  # registers that are not triplicated


@dataclass(frozen=True)
class Report:
    """`chosen` names the flip-flop whose witness to show."""

    check: Check
    chosen: str | None = None

    @property
    def details(self) -> Details:
        return self.check._details

    @cached_property
    def figures(self) -> Facts:
        """Those that are known, and bounds on the rest, by their JSON keys."""
        known = {it: getattr(self.check, it) for it in FIGURES if it not in self.check.unknown}
        return {**self.details.figures, **known}

    @property
    def plant(self) -> Netlist | None:
        return self.details.plant

    @property
    def provenance(self) -> Provenance:
        return self.plant.provenance if self.plant else Provenance()

    @cached_property
    def rows(self) -> list[Row]:
        return rows_of(self.check)

    @property
    def status(self) -> str:
        if self.check.failures:
            return "FAIL"
        return "PASS" if self.check.passed else "UNFINISHED"

    @property
    def conclusion(self) -> str:
        link = "but" if self.check.passed else "also,"
        return "; ".join([self._outcome, *(f"{link} {caution}" for caution in self.check.cautions)])

    @cached_property
    def headlines(self) -> list[tuple[str, str]]:
        """What can hang, what corrupts outputs and what is masked, each as a heading and a line."""
        flips, effects = self.check.partial, self.details.effects
        lasting = {name for name, (kind, _) in effects.items() if kind == "can_stay_wrong"}
        kinds = {name: kind_of(flip) for name, flip in flips.items()}
        groups = {
            "can hang": [name for name in flips if kinds[name] == "locks_up"],
            "latent": [name for name in flips if kinds[name] == "latent"],
            "hang undecided": [name for name in flips if kinds[name] == "undecided"],
        }
        if self.details.has_outputs:
            masked = "masked" + " if flipped alone" * (self.details.upsets_at_once > 1)
            reaching = self._where(lambda flip: flip.reaches_output)
            groups |= {
                "can leave outputs wrong": [name for name in reaching if name in lasting],
                "can corrupt outputs": [name for name in reaching if name not in lasting],
                "outputs undecided": self._where(lambda flip: flip.reaches_output is None),
                masked: self._where(lambda flip: flip.reaches_output is False),
            }
        if self.details.is_classified:
            groups |= {
                "dangerous": self._where(lambda flip: flip.safety == "dangerous"),
                "detected in time": self._where(lambda flip: flip.safety == "detected"),
                "class undecided": self._where(lambda flip: flip.safety is None),
            }
        groups["waived"] = self._where(lambda flip: flip.waived)
        lines = [
            (heading, f"{counted(len(own), 'flip-flop')}: {listing(own, flips)}")
            for heading, own in groups.items()
            if own
        ]
        if flips and not groups["can hang"] and not groups["hang undecided"]:
            lines.insert(0, ("can hang", "none"))
        if self.details.is_classified:
            lines.append(("coverage", percent(self.check.coverage)))
        return lines + self._unprotected + self._at_once

    @cached_property
    def rules(self) -> list[tuple[str, str, str]]:
        """For each assertion: its label, whether it holds, and the flips that break it."""
        rows, charges, flips = [], self.details.charges, self.check.partial
        for label, holds in self.check.assertions.items():
            answers = {
                name: own.get(Charge("breaks", label), False) for name, own in charges.items()
            }
            breaking, open_ = ([n for n in answers if answers[n] is it] for it in (True, None))
            said = [f"{counted(len(breaking), 'flip-flop')}: {listing(breaking, flips)}"]
            said = said * bool(breaking) + [f"undecided for {len(open_)}"] * bool(open_)
            fares = {True: "holds", False: "FAILS", None: "undecided"}[holds]
            rows.append((label, fares, "; ".join(said) or ("" if holds is False else "none")))
        return sorted(rows, key=lambda row: (row[1] == "holds", row[2] == "none"))

    @cached_property
    def waivers(self) -> list[tuple[str, str, str]]:
        """The flip-flops, the finding and the reason."""
        groups: dict[tuple[str, str], list[str]] = {}
        for name, flip in self.check.partial.items():
            for waived in flip.waived.items():
                groups.setdefault(waived, []).append(name)
        return [(listing(own, self.check.partial), *waived) for waived, own in groups.items()]

    def standing(self, name: str) -> str:
        """One of "fails", "undecided", "passes", or "waived" if the flip-flop passes only so."""
        waived, charges = self.check.partial[name].waived, self.details.charges.get(name, {})
        answers = {answer for charge, answer in charges.items() if charge.name not in waived}
        if answers:
            return "fails" if True in answers else "undecided"
        return "waived" if waived else "passes"

    @cached_property
    def instances(self) -> list[tuple[str, str]]:
        """The coverage of each that has any, the lowest first, and then the outermost."""
        known = {n: it for n, it in self.check.coverage_by_instance.items() if it is not None}
        least = {name: it[0] if isinstance(it, tuple) else it for name, it in known.items()}
        ranked = sorted(known, key=lambda name: (least[name], name.count(".")))
        return [(name, percent(known[name])) for name in ranked if self.details.is_classified]

    @cached_property
    def ranking(self) -> list[tuple[str, Estimate]]:
        """The registers of which some simulated flip reached an output, the likeliest first."""
        seen = [pair for pair in self.check.estimates.items() if pair[1].reached]
        return sorted(seen, key=lambda pair: -pair[1].share)

    @property
    def ranking_method(self) -> str:
        inputs = self.details.stimulus or "random inputs"
        return f"An estimate, with its 95% interval, from flips simulated under {inputs}."

    @cached_property
    def advice(self) -> list[str]:
        """What to try next, in whole sentences."""
        lines = []
        if monitors := self.details.monitors:
            flags = " ".join(f"--monitor {shlex.quote(name)}" for name in monitors)
            lines.append(
                f"After some flips only {', '.join(monitors)} stays wrong, and no other register "
                f"depends on it. If it is there to record upsets, {flags} accepts that."
            )
        if copies := self.details.untied:
            equal = " && ".join(f"{it[0]} == {other}" for it in copies for other in it[1:])
            lines.append(
                f"The inputs {', '.join(copies[0])} look like copies of one signal, and here they "
                f"may differ. If they never do, give --assume {shlex.quote(equal)}."
            )
        if alarm := self._alarm:
            lines.append(
                f"The witness raises {alarm}. If the design is meant to halt and say so, "
                f"--alarm {shlex.quote(alarm)} counts that as detected."
            )
        flips = self.check.partial
        if undecided := self._where(lambda flip: kind_of(flip) == "undecided"):
            example = shlex.quote(register(undecided[0]))
            lines.append(
                "To decide more lock-ups, give more --timeout or --effort, check a part "
                f"(--only {example}), or make memories and counters smaller with -P."
            )
        if self.details.has_outputs and any(it.reaches_output is None for it in flips.values()):
            more = "more --timeout or --effort" if self.details.is_compared else "--outputs"
            lines.append(
                f"To decide more outputs, give {more}, or the VCD of a test bench as --stimulus."
            )
        if self.check.backstop:
            lines.append(
                "A method was stopped by the clock or for lack of memory, so another run may "
                "decide more, or less."
            )
        if self.details.is_finished and (left := self._left_out):
            lines.append(
                f"Left unknown, for the size of the design: {', '.join(left)}. "
                "More --timeout or --effort may settle these."
            )
        return lines

    @cached_property
    def outlines(self) -> list[Witness]:
        """All the witnesses, with empty runs."""
        witnesses = self.details.witnesses
        return witnesses.outlines() if witnesses else []

    @cached_property
    def witness(self) -> Witness | None:
        """The chosen one; by default the earliest of the worst, unless that hides a failure."""
        if (found := self.details.witnesses) is None:
            return None
        if self.chosen is not None:
            return next((found.of(self.chosen, it) for it in found.charges(self.chosen)), None)
        if self.details.failed_assertion:
            return None
        is_mild = not (worst := found.foremost()) or worst.fault == "needs_input"
        if worst and worst.fault == "locks_up":
            is_mild = bool(self.check.partial[worst.flip_flop].harmless)
        if is_mild and (several := self.details.figures.get("at_once_witness")):
            return several
        if not worst or (is_mild and self.check.counterexample):
            return None
        return found[worst.flip_flop]

    @property
    def run(self) -> Run | None:
        if self.witness or self.chosen is not None:
            return self.witness.run if self.witness else None
        return self.check.counterexample

    @cached_property
    def signals(self) -> set[str] | None:
        """Those of the witness that matter. None stands for all."""
        if not (self.witness and self.plant):
            return None
        flip = self.check.partial.get(self.witness.flip_flop)
        return telling(self.witness.run, self.plant, flip.stays_out if flip else ())

    @property
    def story(self) -> str:
        """What `run` shows."""
        if not (witness := self.witness):
            if label := self.details.failed_assertion:
                return f"With no upset, the assertion {label} fails {_when(self.run)}."
            return "This run loses the goal, or strays farther from it than is allowed."
        far = "" if witness.from_start else " The run starts in a legal state far from reset."
        flipped = [name for step in witness.run.steps for name in step.upset] or [witness.flip_flop]
        flips = " and ".join(flipped) + (" flip" if flipped[1:] else " flips")
        unheard = ", with no alarm in time" * self.details.has_alarm
        what = _STORIES[witness.fault].format(
            rule=witness.rule, when=_when(self.run), unheard=unheard
        )
        return f"{flips} in cycle {witness.cycle}, and {what}.{far}"

    @property
    def meanings(self) -> dict[str, str]:
        goal = "the goal" if self.details.has_goal else "the legal states"
        outcome = "the goal is met" if self.details.has_goal else "it keeps coming back"
        spacing = f"{outcome} if upsets are this many cycles apart"
        return {
            "radius": f"how far from {goal} repeated upsets can keep it",
            "spacing": spacing if self.check.spacing else "no gap between upsets is long enough",
        }

    def _where(self, holds: Callable[[Flip], object]) -> list[str]:
        return [name for name, flip in self.check.partial.items() if holds(flip)]

    @property
    def _outcome(self) -> str:
        check = self.check
        kinds = [kind_of(flip) for flip in check.partial.values()]
        if check.failures:
            return "; ".join(check.failures)
        if "flip_flops" in check.unknown:
            return "stopped before any verdict"
        if not kinds and check.passed:
            return "no flip-flop is upset"
        if not check.passed:
            return "; ".join(self.undecided) or "a requirement on the whole design is undecided"
        waiting = kinds.count("needs_input")
        but = f", but {counted(waiting, 'flip-flop')} can need input to recover" if waiting else ""
        if check.at_once and check.at_once.outputs not in (None, "unaffected"):
            but += f", but {self.details.upsets_at_once} flips at once can reach an output"
        apart = ", bystanders apart" * bool({"harmless", "undecided"} & set(kinds))
        barred = ["locks the circuit up", *["breaks an assertion"] * bool(check.assertions)]
        if self.details.masks_outputs:
            barred.append("makes an output wrong" + " with no alarm" * self.details.has_alarm)
        if waived := len(self._where(lambda flip: flip.waived)):
            apart += f", apart from {counted(waived, 'flip-flop')} with a waiver"
        return f"no single flip {' or '.join(barred)}{apart}{but}"

    @property
    def undecided(self) -> Iterator[str]:
        """What would keep the check from passing, even if nothing failed."""
        words = {"locks_up": "lock-up", "dangerous": "safety", "breaks": "breaking an assertion"}
        counts = Counter(
            what
            for own in self.details.charges.values()
            for what in dict.fromkeys(words.get(it.fault, "recovery") for it in own if not own[it])
        )
        among = counted(len(self.check.partial), "flip-flop")
        for what, left in counts.items():
            yield f"{what} is undecided for {left} of {among}"
        if left := sum(holds is None for holds in self.check.assertions.values()):
            yield f"it is undecided whether {counted(left, 'assertion')} can fail with no upset"

    @property
    def _left_out(self) -> list[str]:
        words = {"upsets": "some verdicts", "legal_states": "the count of legal states"}
        unknown = (key for key in self.check.unknown if key not in self.details.skipped)
        return [words.get(key, f"the {key}") for key in unknown]

    @property
    def _unprotected(self) -> list[tuple[str, str]]:
        if (rest := self.unvoted) is None:
            return []
        return [("not voted", listing(rest, self.check.partial, _NAMED) or "none")]

    @property
    def unvoted(self) -> list[str] | None:
        """Where most flip-flops are voted copies, the rest were missed, or merged by synthesis."""
        flips = self.check.partial
        voted = {
            name
            for name, flip in flips.items()
            if flip.reaches_output is False and set(flip.possible) <= {"recovers", "detected"}
        }
        if not self.details.has_outputs or len(voted) < max(3, len(flips) / 2):
            return None
        return [name for name in flips if name not in voted]

    @property
    def _at_once(self) -> list[tuple[str, str]]:
        heading = f"{self.details.upsets_at_once} flips at once"
        if not (flip := self.check.at_once):
            return [(heading, "undecided")] * (self.details.upsets_at_once > 1)
        verdict = {
            "locks_up": "can lock up only bystanders" if flip.harmless else "can lock it up",
            "needs_input": "can need input to come back",
            "stays_legal": "land on legal states",
            "detected": "are detected",
        }.get(flip.verdict or "", f"last at most {counted(flip.cycles or 0, 'cycle')}")
        if flip.verdict == "recovers" and flip.cycles is None:
            verdict = "are recovered from, with no bound"
        outputs = {
            "unaffected": "; they never reach an output",
            "agree_again": "; they can reach an output",
            "can_stay_wrong": "; they can reach an output, and leave it wrong",
        }
        return [(heading, verdict + outputs.get(flip.outputs or "", ""))]

    @property
    def _alarm(self) -> str | None:
        witness = self.witness if self.check.failures and not self.details.has_alarm else None
        if witness and self.plant and witness.fault == "locks_up":
            return raised_alarm(witness, self.plant)
        return None


def _when(run: Run | None) -> str:
    return "in the last cycle" if run is None or run.loop is None else "on this endless run"
