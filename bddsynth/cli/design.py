"""From flags to a design. Imports wait until they are needed, to keep start-up short."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from bddsynth.cli.flags import group, many, once, pairs
from bddsynth.cli.running import note
from bddsynth.errors import InputError
from bddsynth.runtime import progress

if TYPE_CHECKING:
    from bddsynth.model.netlist import Netlist

Texts = tuple[str, ...]


@dataclass(frozen=True)
class Design:
    files: Texts
    controls: Texts = ()
    top: str | None = None
    parameters: Texts = ()
    defines: Texts = ()
    include: Texts = ()
    reset: Texts = ()
    encoding: str | None = None
    tie_clocks: Texts = ()
    blackbox: Texts = ()
    liberty: Texts = ()
    filelist: Texts = ()
    undefine: Texts = ()
    assertions: bool = False
    rules: Texts = ()
    protocol: Texts = ()
    deadline: int | None = None
    justice: str | None = None

    def __post_init__(self) -> None:
        if not (self.files or self.filelist):
            raise click.UsageError("Missing argument 'FILE...'.", click.get_current_context(True))

    def load(self) -> Netlist:
        """Read the design, and tell the user what the reader had to assume."""
        from bddsynth.formats.files import load

        for file in self.files:
            if file.lower().endswith(".py"):
                raise InputError("a Python model is a program, not a design: run it", file)
        progress.doing(f"reading {(self.files or self.filelist)[0]}")
        macros = [define.partition("=") for define in self.defines]
        netlist = load(
            self.files,
            controls=self.controls,
            top=self.top,
            parameters=pairs("--parameter", "NAME=VALUE", self.parameters),
            defines={name: value if equals else None for name, equals, value in macros},
            include=self.include,
            reset=self.reset or None,
            encoding=self.encoding,
            tie_clocks=self.tie_clocks,
            blackbox=self.blackbox,
            liberty=self.liberty,
            filelist=self.filelist,
            undefine=self.undefine,
            assertions=self.assertions,
            rules=self.rules,
            protocol=self.protocol,
            deadline=self.deadline,
            justice=self.justice,
        )
        for remark in netlist.notes:
            note(remark)
        return netlist


design = group(
    "design",
    Design,
    click.argument("files", metavar="FILE...", nargs=-1, type=click.Path()),
    many("-f", "--filelist", metavar="FILELIST", help="Read a simulator's list of source files."),
    many("--control", "controls", metavar="NAME", help="Inputs that the controller drives."),
    once("--top", metavar="MODULE", help="The top module, VHDL entity or BLIF model."),
    many(
        "-P", "--parameter", "parameters", metavar="NAME=VALUE", help="Set a parameter or generic."
    ),
    many("-D", "--define", "defines", metavar="NAME[=VALUE]", help="Define a Verilog macro."),
    many("-U", "--undefine", metavar="NAME", help="Undefine a macro, such as SYNTHESIS."),
    many("-I", "--include", metavar="FOLDER", help="Look here for `include files."),
    many("--reset", metavar="NAME[=0|1]", help="The reset input and its active level, or 'none'."),
    many("--tie-clocks", metavar="NAME", help="Clocks that always tick together."),
    many("--blackbox", metavar="MODULE", help="Leave a module out: its outputs are free."),
    many("--liberty", metavar="FILE", help="The cells of an ASIC netlist, as a Liberty file."),
    once("--encoding", metavar="NAME", help="The state codes of a KISS2 table (default binary)."),
    once(
        "--justice",
        type=click.Choice(["goal", "violation"]),
        help="Whether an AIGER file's justice properties are to be met or avoided.",
    ),
    click.option("--assertions", is_flag=True, help="Take the design's assertions as rules."),
    many("--rules", metavar="FILE", help="A module of assertions that watches the top."),
    many(
        "--protocol",
        metavar="KIND:PREFIX",
        help="The rules of a bus: stream, axi-lite, apb or wishbone.",
    ),
    once(
        "--deadline",
        type=click.IntRange(min=0),
        metavar="N",
        help="Each s_eventually must be met within N cycles.",
    ),
)
