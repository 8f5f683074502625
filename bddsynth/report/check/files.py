"""The result of `check` as files. Each writer is imported only when it is needed."""

import os
import re

from bddsynth.formats.text import FilePath
from bddsynth.report.check.report import Report

SUFFIXES = (".html", ".txt", ".json", ".csv", ".xml", ".vcd", ".v", ".sv")


def content(report: Report, suffix: str, path: FilePath) -> str | None:
    """None if there is nothing to put in it, such as a witness."""
    match suffix:
        case ".txt":
            from bddsynth.report.check.text import as_text

            return "\n".join([as_text(report), "", *report.provenance.lines(), ""])
        case ".json":
            from bddsynth.report.check.data import as_data
            from bddsynth.report.data import dumps

            return dumps(as_data(report)) + "\n"
        case ".csv":
            from bddsynth.report.check.sheet import as_csv

            return as_csv(report)
        case ".xml":
            from bddsynth.report.check.junit import as_junit

            return as_junit(report)
        case ".html":
            from bddsynth.report.check.page import as_html

            return as_html(report) if report.plant else None
        case ".vcd":
            from bddsynth.report.vcd import as_vcd

            return as_vcd(report.run, report.plant) if report.run else None
        case _:
            from bddsynth.report.bench import Benches

            return Benches(report.plant).text(report.run, path) if report.run else None


def benches(report: Report, folder: str) -> dict[str, str]:
    """One for each finding that has a witness, waived or not, by its path."""
    from bddsynth.report.bench import Benches

    witnesses, details = report.details.witnesses, report.details
    if witnesses is None:
        return {}
    runs = [
        (f"{name}_{charge.name}", witnesses.of(name, charge).run)
        for name, charges in details.charges.items()
        for charge in witnesses.charges(name)
        if charges.get(charge)
    ]
    if details.failed_assertion and report.check.counterexample:
        runs.append((f"no_upset_{details.failed_assertion}", report.check.counterexample))
    if several := details.figures.get("at_once_witness"):
        runs.append((f"at_once_{several.fault}", several.run))
    writer, written, stems = Benches(report.plant), {}, set[str]()
    for label, run in runs:
        stem = re.sub(r"\W+", "_", label.replace("]", ""), flags=re.ASCII)[-200:]
        while stem.lower() in stems:  # some file systems ignore case
            stem += "_"
        stems.add(stem.lower())
        path = os.path.join(folder, f"{stem}.sv")
        written[path] = writer.text(run, path)
    return written
