"""Flags that commands share. Each group is a decorator, and reaches the command as one argument:

    @click.command()
    @options.design
    @options.session
    def command(design: Design, session: Session) -> None:
        session.run(partial(work, design), inputs=design.files)

Groups hold only what was typed. Call their methods inside the job, where the limits apply.
"""

import click

from bddsynth.cli.design import Design, design
from bddsynth.cli.flags import group, many, once
from bddsynth.cli.problem import (
    Faults,
    Goal,
    Requirements,
    Workers,
    engine,
    faults,
    goal,
    moore,
    requirements,
    upsets_and_metric,
)
from bddsynth.cli.running import Session

__all__ = [
    "Design",
    "Faults",
    "Goal",
    "Requirements",
    "Session",
    "Workers",
    "design",
    "engine",
    "faults",
    "goal",
    "group",
    "many",
    "moore",
    "once",
    "requirements",
    "upsets_and_metric",
]

workers = group(
    "workers",
    Workers,
    once("-j", "--jobs", metavar="N", type=click.IntRange(1), help="Use N local processes."),
    once("--scheduler", metavar="ADDRESS", help="Use the Dask cluster at this address."),
)

session = group(
    "session",
    Session,
    click.option("--json", is_flag=True, help="Print one JSON object."),
    click.option("-v", "--verbose", is_flag=True, help="Log each method and iteration."),
    once("--timeout", metavar="SECONDS", type=float, help="Stop after this long."),
    once("--max-memory", metavar="MB", type=float, help="Stop at this much memory."),
    once(
        "--backend",
        type=click.Choice(["auto", "cudd", "oxidd"], case_sensitive=False),
        help="The BDD library (default: CUDD where it is installed).",
    ),
)
