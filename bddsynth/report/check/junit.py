"""The result of `check` as JUnit XML, with a test case for each finding."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from bddsynth.report.check.report import Report
from bddsynth.report.check.rows import kind_of
from bddsynth.report.text import printable


class _Case(NamedTuple):
    group: str
    name: str
    outcome: str | None = None  # "failure", "skipped" if it is waived, or "error" if undecided
    message: str = ""
    source: tuple[str, int] | None = None


def as_junit(report: Report) -> str:
    design, cases = report.plant.name if report.plant else "design", list(_cases(report))
    counts = Counter(case.outcome for case in cases)
    totals = {
        "failures": counts["failure"],
        "errors": counts["error"],
        "skipped": counts["skipped"],
    }
    root = ElementTree.Element("testsuites")
    suite = _add(root, "testsuite", name=design, tests=len(cases), **totals)
    properties = _add(suite, "properties")
    for heading, value in [
        *report.provenance.rows(),
        *(("Caution", it) for it in report.check.cautions),
    ]:
        _add(properties, "property", name=heading, value=value)
    for case in cases:
        place = dict(zip(("file", "line"), case.source or (), strict=False))
        own = _add(suite, "testcase", classname=f"{design}.{case.group}", name=case.name, **place)
        if case.outcome:
            _add(own, case.outcome, message=case.message).text = printable(case.message)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _cases(report: Report) -> Iterator[_Case]:
    check, details = report.check, report.details
    for label, holds in check.assertions.items():
        if holds is False:
            yield _Case("assertions", label, "failure", f"{label} fails with no upset")
    for name, charges in details.charges.items():
        flip = check.partial[name]
        for charge in filter(charges.get, charges):
            is_latent = charge.fault == "locks_up" and kind_of(flip) == "latent"
            words = f"a flip of {name} can {details.wording[charge.fault]}{charge.rule}"
            outcome, words = "failure", words + " (latent: no output shows it)" * is_latent
            if (reason := flip.waived.get(charge.name)) is not None:
                outcome, words = "skipped", f"{words}; waived: {reason}"
            yield _Case(charge.rule or charge.fault, name, outcome, words, flip.source)
    for missed in details.figures.get("missed", ()):
        yield _Case("requirements", missed, "failure", missed)
    if open_ := "; ".join(report.undecided) or (
        report.status == "UNFINISHED" and report.conclusion
    ):
        yield _Case("check", "all is decided", "error", open_)
    elif check.passed:  # a server takes a file with no case for a fault
        yield _Case("check", "all is decided")


def _add(parent: ElementTree.Element, tag: str, **attributes: object) -> ElementTree.Element:
    """XML has no way at all to write most control characters."""
    return ElementTree.SubElement(
        parent, tag, {k: printable(str(v)) for k, v in attributes.items()}
    )
