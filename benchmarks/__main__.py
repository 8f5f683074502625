"""`python -m benchmarks`."""

import compileall
import json
import os
import platform
import shutil
import sys
from contextlib import suppress
from dataclasses import asdict
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import click

from bddsynth.formats.output import write_atomically
from bddsynth.report.visual import plot
from benchmarks.bench import Bench
from benchmarks.cases import Peer
from benchmarks.measure import ROOT
from benchmarks.report import Report, Target, targets
from benchmarks.subjects import TOYS

_SUITES = (
    "scaling",
    "variants",
    "goals",
    "circuits",
    "syntcomp",
    "racers",
    "controllers",
    "questions",
    "shields",
    "wrappers",
    "check",
    "designs",
    "methods",
    "scale",
    "signoff",
    "loading",
    "rules",
    "backends",
    "startup",
)
_POSITIVE = click.FloatRange(0, min_open=True)


def _peers(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> list[Peer]:
    try:
        peers = [Peer.parse(text) for text in texts]
    except ValueError as error:
        raise click.BadParameter(str(error)) from None
    taken = {("bddsynth", False)}
    for peer in peers:
        if not shutil.which(peer.command[0]):
            raise click.BadParameter(f"cannot run '{peer.command[0]}'")
        if (peer.name, peer.writes_controllers) in taken:
            raise click.BadParameter(f"the name '{peer.name}' is taken")
        taken.add((peer.name, peer.writes_controllers))
    return peers


@click.command(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.argument("suites", nargs=-1, type=click.Choice(_SUITES))
@click.option("--quick", is_flag=True, help="Only check that answers agree, on tiny cases.")
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    metavar="FOLDER",
    help="The public data, with syntcomp/, iscas89/ and itc99/.",
)
@click.option(
    "--peer",
    "peers",
    multiple=True,
    metavar="NAME=COMMAND",
    callback=_peers,
    help="Another solver, given the game as its last argument. If COMMAND has {controller}, "
    "it writes one there, and is compared on size rather than time.",
)
@click.option("--only", multiple=True, metavar="PATTERN", help="Only such cases: 'scrubber/*'.")
@click.option("--timeout", type=_POSITIVE, metavar="SECONDS", help="Replace every time limit.")
@click.option("--max-memory", type=_POSITIVE, default=4096, metavar="MB", help="Default: 4096.")
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Where tables and plots go. Default: build/benchmarks, or nowhere with --quick.",
)
def main(suites: tuple[str, ...], output: Path | None, **settings: Any) -> None:
    """Measure bddsynth on these suites, or on all.

    Exit status 1 means that answers disagree or that a solver failed. A missed target is printed,
    and is not an error.
    """
    bench = Bench(**settings)
    if bench.quick and bench.data:
        raise click.UsageError("--quick has its own data")
    if bench.quick:
        bench.data = TOYS
    else:
        output = output or Path("build", "benchmarks")
    if output:
        try:
            output.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise click.UsageError(f"cannot make '{output}': {error.strerror}") from None

    for package in "bddsynth", "benchmarks":  # as pip does, so that no case is timed compiling
        compileall.compile_dir(ROOT / package, quiet=2)

    found: list[Target] = []
    for name in dict.fromkeys(suites or _SUITES):
        earlier = len(bench.measured)
        report: Report | None = import_module(f"benchmarks.suites.{name}").run(bench)
        if not report:
            click.echo(f"{name}: no cases{'' if bench.data else ' without --data'}", err=True)
            continue
        found += report.targets
        if output:
            _write(output / name, report, bench, earlier)

    if not bench.measured:
        raise click.UsageError("nothing was measured")
    if found and not bench.quick:
        click.echo(targets(found) + "\n")
    if output:
        click.echo(f"Tables and plots are in {output}.")
    click.echo("\n".join(bench.faults) or f"No answers disagree in {len(bench.measured)} cases.")
    sys.exit(1 if bench.faults else 0)


def _write(stem: Path, report: Report, bench: Bench, earlier: int) -> None:
    """The suite's page and plot, and the raw figures of the cases that it added."""
    picture = stem.with_suffix(".svg")
    page = report.markdown(_machine(), picture.name if report.panels else None)
    write_atomically(stem.with_suffix(".md"), page)
    raw = [
        json.dumps({"subject": case.subject, "solver": case.solver, **asdict(run)}) + "\n"
        for case, run in list(bench.measured.items())[earlier:]
    ]
    write_atomically(stem.with_suffix(".jsonl"), "".join(raw))
    if report.panels:
        write_atomically(picture, plot.curves(report.panels))


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(names, platform.machine())
    system = f"{platform.system()}, Python {platform.python_version()}"
    for package in "bddsynth", "dd", "oxidd", "numpy":
        with suppress(PackageNotFoundError):
            system += f", {package} {version(package)}"
    return f"Measured on {os.cpu_count()} cores of {processor}, {system}."


if __name__ == "__main__":
    main(prog_name="python -m benchmarks")
