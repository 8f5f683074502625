"""Flags that commands share. Each group is a decorator, and reaches the command as one argument:

    @click.command()
    @options.design
    @options.session
    def command(design: Design, session: Session) -> None:
        session.run(partial(work, design), inputs=design.files)

Groups hold only what was typed. Call their methods inside the job, where the limits apply.
"""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any

import click

from bddsynth.cli.problem import Design, Faults, Goal, Workers
from bddsynth.cli.running import Session

__all__ = ["Design", "Faults", "Goal", "Session", "Workers"]

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def once(*declarations: str, **settings: Any) -> Decorator:
    """An option that is an error to give twice; by default the last would win silently."""

    def only(context: click.Context, option: click.Parameter, given: tuple[Any, ...]) -> Any:
        if len(set(given)) > 1:
            context.fail(f"{option.opts[-1]} can be given only once")
        return given[0] if given else default

    default = settings.pop("default", None)
    return click.option(*declarations, multiple=True, callback=only, **settings)


def many(*declarations: str, help: str, **settings: Any) -> Decorator:
    return click.option(*declarations, multiple=True, help=f"{help} Repeatable.", **settings)


def group(argument: str, kind: Any, *flags: Decorator) -> Decorator:
    """Declare `flags`, and pass their values as one `argument`: the dataclass `kind`."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(command)
        def gather(**given: Any) -> Any:
            own = {field.name: given.pop(field.name) for field in mine if field.name in names}
            return command(**given, **{argument: kind(**own)})

        declared = list(getattr(command, "__click_params__", []))
        gather.__dict__["__click_params__"] = added = declared.copy()
        for flag in reversed(flags):
            flag(gather)
        mine, names = fields(kind), {parameter.name for parameter in added[len(declared) :]}
        return gather

    return decorate


design = group(
    "design",
    Design,
    click.argument("files", metavar="FILE...", nargs=-1, required=True, type=click.Path()),
    many("--control", "controls", metavar="NAME", help="Inputs that the controller drives."),
    once("--top", metavar="MODULE", help="The top Verilog module or BLIF model."),
    many("-P", "--parameter", "parameters", metavar="NAME=VALUE", help="Set a Verilog parameter."),
    many("-D", "--define", "defines", metavar="NAME[=VALUE]", help="Define a Verilog macro."),
    many("-I", "--include", metavar="FOLDER", help="Look here for `include files."),
    many("--reset", metavar="NAME[=0|1]", help="The reset input and its active level, or 'none'."),
    once("--encoding", metavar="NAME", help="The state codes of a KISS2 table (default binary)."),
)

goal = group(
    "goal",
    Goal,
    once("--reach", metavar="EXPR", help="Goal: EXPR holds at some step."),
    once("--always", metavar="EXPR", help="Goal: EXPR holds at every step."),
    many("--buchi", metavar="EXPR", help="Goal: EXPR holds infinitely often."),
    once("--persist", metavar="EXPR", help="Goal: from some step on, EXPR holds."),
    many(
        "--colour",
        "colours",
        metavar="N:EXPR",
        help="Goal: the least colour N seen infinitely often is even.",
    ),
    once("--ltl", metavar="FORMULA", help="Goal: the LTL formula holds."),
    once("--hoa", metavar="FILE", help="Goal: this deterministic automaton accepts."),
    many("--assume", metavar="EXPR", help="Assume that EXPR holds at every step."),
    many("--assume-often", metavar="EXPR", help="Assume that EXPR holds infinitely often."),
)

_UPSETS = (
    once("--upsets", metavar="K", type=int, help="Up to K bit flips a step (default 1)."),
    many("--protect", metavar="NAME", help="Flip-flops that are never upset."),
)
_METRICS = (
    once(
        "--metric",
        type=click.Choice(["hamming", "l1", "linf"], case_sensitive=False),
        help="The distance between states (default hamming).",
    ),
    many("--weight", "weights", metavar="NAME=W", help="Weigh flip-flops in the Hamming distance."),
    many("--word", "words", metavar="NAME", help="Registers that l1 and linf read as numbers."),
    once("--distances", metavar="FILE", help="A table of distances between states."),
)
upsets_and_metric = group("faults", Faults, *_UPSETS, *_METRICS)
faults = group(
    "faults",
    Faults,
    *_UPSETS,
    many("--ball", "balls", metavar="R[:EXPR]", help="The state moves up to R, where EXPR holds."),
    many("--corrupt", metavar="REG=EXPR", help="The register's next value may become EXPR."),
    many("--noise", metavar="NAME[:BITS]", help="A free input for --corrupt to read."),
    many("--fault-input", "fault_inputs", metavar="NAME", help="Inputs that carry faults."),
    once("--fault-when", metavar="EXPR", help="What --corrupt or --fault-input is limited to."),
    *_METRICS,
)

engine = once(
    "--engine",
    type=click.Choice(["bdd", "explicit"], case_sensitive=False),
    default="bdd",
    help="Solve with BDDs (the default), or state by state.",
)
moore = click.option("--moore", is_flag=True, help="The controller moves before it sees inputs.")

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
    once("--timeout", metavar="SECONDS", type=float, help="Stop after this long."),
    once("--max-memory", metavar="MB", type=float, help="Stop at this much memory."),
    once(
        "--backend",
        type=click.Choice(["auto", "cudd", "oxidd"], case_sensitive=False),
        help="The BDD library (default: CUDD where it is installed).",
    ),
)
