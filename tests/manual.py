"""The parts of the manual that are made from the code. `python -m tests.manual` writes them."""

from collections import defaultdict
from dataclasses import fields
from pathlib import Path

import click

import bddsynth as bs
from bddsynth import cli
from bddsynth.cli.design import Design
from models import gray_counter

DOCS = Path(__file__).parent.parent / "docs"

FLAGS = """# Flags

This page is made from the commands, and says what `bddsynth COMMAND --help` does. EXPR is a
[Verilog expression](api.md#predicates-and-names). NAME is a signal, a word, or a pattern with `*`
and `?`. A flag marked + can be repeated.
"""


def flags():
    """A flag is listed once if several commands give it the same help."""
    commands, users = cli.bddsynth.list_commands(None), defaultdict(list)
    of_design = {field.name for field in fields(Design)}
    reading = []
    for name in commands:
        command = cli.bddsynth.get_command(None, name)
        for option in command.params:
            if isinstance(option, click.Option):
                users[row := _row(option, click.Context(command))].append(name)
                if name == "synth" and option.name in of_design:
                    reading.append(row)
    running = [row for row, names in users.items() if len(names) == len(commands) - 1]
    shared = [
        (*row, ", ".join(names))
        for row, names in users.items()
        if names[1:] and row not in reading + running
    ]
    sections = {
        "Reading a design": "Every command but `fsm` and `example` takes these.\n\n"
        + _table(reading),
        "Running": "Every command but `example` takes these.\n\n" + _table(running),
        "Shared flags": _table(shared, "commands"),
    }
    for name in commands:
        own = [row for row, names in users.items() if names == [name]]
        sections[name] = _table(own)
    return FLAGS + "".join(f"\n## {title}\n\n{text}" for title, text in sections.items())


def _row(option, context):
    usage, text = option.get_help_record(context)[0], option.help.removesuffix(" Repeatable.")
    return f"`{usage}`" + " +" * (text != option.help), text.replace("*", r"\*")


def _table(rows, *more):
    heads = "flag", "meaning", *more
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |\n" for row in rows]
    return f"| {' | '.join(heads)} |\n{'|---' * len(heads)}|\n{''.join(lines)}"


def picture():
    """The example of theory.md, with a column for each state and a row for each set."""
    protected = bs.Upsets(1, protect=["q[0]", "q[1]"])
    result = bs.synthesize(**gray_counter.problem() | {"disturbance": protected})
    states = [{"q": n ^ n >> 1} for n in range(16)]
    near = [result.threshold(r) for r in range(5)]
    left, width, parts = 190, 42, []

    def text(x, y, words, more=""):
        parts.append(f'<text x="{x}" y="{y}"{more}>{words}</text>')

    def row(y, title, cell):
        text(left - 12, y + 16, title, ' text-anchor="end"')
        for at, state in enumerate(states):
            fill, words = cell(state)
            x = left + at * width
            parts.append(f'<rect x="{x}" y="{y}" width="{width - 2}" height="22" fill="{fill}"/>')
            if words != "":
                text(x + width // 2 - 1, y + 16, words)

    def member(state, r, own):
        return "#8fb8e8" if state in near[r] else "#f2b45c" if state in own else "#f1f2f4", ""

    text(left + 20, 20, "start")
    text(left + 8 * width + 20, 20, "goal")
    row(28, "state, in counting order", lambda state: ("#fff", f"{state['q']:04b}"))
    row(52, "distance from the goal", lambda s: ("#fff", sum(s not in it for it in near)))
    for r in range(3):
        row(86 + 24 * r, f"threshold set F′({r})", lambda s, r=r: member(s, r, near[r]))
        row(170 + 24 * r, f"region W({r})", lambda s, r=r: member(s, r, result.region(r)))
    row(250, "opt", lambda state: ("#fff", result.opt_at(state)))
    for x, fill, words in (
        (left, "#8fb8e8", "already that near the goal"),
        (left + 250, "#f2b45c", "can be forced that near, whatever is upset"),
    ):
        parts.append(f'<rect x="{x}" y="288" width="16" height="16" fill="{fill}"/>')
        text(x + 24, 301, words, ' text-anchor="start"')
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 876 318" font-family="sans-serif" '
        'font-size="13" text-anchor="middle" fill="#1d2430">\n'
        '<rect width="876" height="318" fill="#fff"/>\n' + "\n".join(parts) + "\n</svg>\n"
    )


MADE = {"flags.md": flags, "theory.svg": picture}

if __name__ == "__main__":
    for name, make in MADE.items():
        (DOCS / name).write_text(make(), encoding="utf-8")
