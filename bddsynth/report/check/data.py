"""The result of `check` as JSON."""

from bddsynth.model.verdicts import Flip
from bddsynth.report import figures, trace
from bddsynth.report.check.report import Report

_FIGURES = ("flip_flops", "legal_states", "radius", "spacing", "upsets")


def as_data(report: Report) -> dict[str, object]:
    check, witness, plant = report.check, report.witness, report.plant
    data = figures.as_data(
        report.figures, [it for it in _FIGURES if it not in report.details.skipped]
    )
    flips = {name: _flip(flip) for name, flip in check.partial.items()}
    is_whole, is_read = "upsets" not in check.unknown, plant is not None
    return {
        "design": plant and plant.name,
        "passed": {"PASS": True, "FAIL": False}.get(report.status),
        "failures": check.failures,
        "cautions": check.cautions,
        "cycle": (plant and plant.cycle) or None,
        **data,
        "upsets": flips if is_whole else None,
        "partial": flips if is_read and not is_whole else None,
        "assertions": check.assertions,
        "coverage": check.coverage,
        "coverage_by_instance": check.coverage_by_instance,
        "at_once": check.at_once and _worst_case(check.at_once),
        "estimates": {
            name: {"share": it.share, "interval": it.interval, "flips": it.flips}
            for name, it in sorted(check.estimates.items(), key=lambda pair: -pair[1].share)
        },
        "advice": report.advice,
        "witnesses": {
            it.flip_flop: {"fault": it.fault, "cycle": it.cycle, "from_start": it.from_start}
            | ({"rule": it.rule} if it.rule else {})
            for it in report.outlines
        },
        "witness": witness and {"flip_flop": witness.flip_flop} | trace.as_data(witness.run, plant),
        "counterexample": check.counterexample and trace.as_data(check.counterexample, plant),
        "methods": check.methods,
        "backstop": check.backstop,
        "provenance": report.provenance.as_data(),
    }


def _worst_case(flip: Flip) -> dict[str, object]:
    data: dict[str, object] = {"verdict": flip.verdict, "cycles": flip.cycles}
    if flip.verdict == "detected":
        data["latency"] = flip.latency
    if flip.outputs:
        data |= {"outputs": flip.outputs, "output_cycles": flip.output_cycles}
    return data


def _flip(flip: Flip) -> dict[str, object]:
    return _worst_case(flip) | {
        "possible": flip.possible,
        "reaches_output": flip.reaches_output,
        "harmless": flip.harmless,
        "stays_out": flip.stays_out,
        "needs": flip.needs,
        "source": flip.source and {"file": flip.source[0], "line": flip.source[1]},
        "safety": flip.safety,
        "breaks": flip.breaks,
        "waived": flip.waived,
    }
