"""The `bddsynth` command. Each subcommand is the `command` of the module of its name."""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import click

from bddsynth import __version__
from bddsynth.cli import running

# Listed here, so that `--help` loads none of them.
_COMMANDS = {
    "synth": "Synthesize the controller that strays least under upsets.",
    "verify": "Find how far a given controller strays.",
    "shield": "Keep a design's rules at its ports, whatever is upset in it.",
    "check": "Tell what one bit flip can do to a finished design.",
    "repair": "Add the recovery logic that ends lock-ups.",
    "harden": "Protect the fewest flip-flops that suffice.",
    "fsm": "Encode a state machine against upsets.",
    "example": "List, print or copy the bundled models.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _COMMANDS:
            command: click.Command = import_module(f"{__name__}.{cmd_name}").command
            command.name = cmd_name
            return command
        if not ctx.resilient_parsing and not cmd_name.startswith("-"):
            from bddsynth.model.names import unknown

            ctx.fail(unknown(cmd_name, _COMMANDS, "command").cause)
        return None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 success; 1 unrealizable, a lock-up or a requirement missed; "
    "2 bad input; 3 out of time or memory; 4 internal error; 130 interrupted.",
)
@click.version_option(__version__, prog_name="bddsynth", message="%(prog)s %(version)s")
def bddsynth() -> None:
    """Synthesize, verify and repair digital circuits hit by single-event upsets."""


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command line, and exit with its status."""

    def invoke() -> None:
        with bddsynth.make_context("bddsynth", given) as context:
            bddsynth.invoke(context)

    given = list(sys.argv[1:] if arguments is None else arguments)
    sys.exit(running.status_of(invoke))
