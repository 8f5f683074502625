"""`bddsynth example`."""

import os
import re
from importlib.util import find_spec
from pathlib import Path

import click

import bddsynth
from bddsynth.cli import console, options
from bddsynth.errors import InputError
from bddsynth.formats.files import FORMATS
from bddsynth.formats.output import refuse_overwrite, write_atomically
from bddsynth.formats.rules import protocols
from bddsynth.model import names
from bddsynth.report.text import table

# The first sentence of the opening docstring or comment.
_SUMMARY = re.compile(r'(?:"""|//|#|/\*|name:\s*")\s*(.+?)(?:\.\s|\.?"|\.?$)', re.MULTILINE)


@click.command()
@click.argument("name", required=False)
@options.once("-o", "--output", metavar="OUT", help="Copy the model to this file or folder.")
def command(name: str | None, output: str | None) -> None:
    """List the bundled models, or print or copy the one called NAME.

    \b
    Examples:
      bddsynth example johnson -o . && bddsynth check johnson.v
      bddsynth example rover -o . && python rover.py
    """
    models = _models()
    if name is None:
        if output is not None:
            raise InputError("-o needs the name of a model")
        console.say(table((file, _summary(path)) for file, path in models.items()))
        return
    path = _named(name, models)
    if output is None:
        console.say(path.read_text("utf-8").expandtabs(4))
        return
    target = os.path.join(output, path.name) if os.path.isdir(output) else output
    refuse_overwrite([target], [path])
    write_atomically(target, path.read_bytes())
    console.say(f"Wrote {os.path.normpath(target)}")


def _models() -> dict[str, Path]:
    """An installed package has them as `bddsynth.examples`; a checkout, in `models/` beside it."""
    installed = find_spec("bddsynth.examples")
    places = installed.submodule_search_locations if installed else None
    folder = Path(next(iter(places))) if places else Path(bddsynth.__file__).parents[1] / "models"
    paths = [path for path in sorted(folder.glob("[!_.]*")) if path.suffix in (".py", *FORMATS)]
    return {path.name: path for path in (*paths, *sorted(protocols.FOLDER.glob("*.sv")))}


def _named(name: str, models: dict[str, Path]) -> Path:
    matches = [path for path in models.values() if name in (path.name, path.stem)]
    if not matches:
        raise names.unknown(name, models, "example")
    if len(matches) > 1:
        raise InputError(f"say which: {' or '.join(path.name for path in matches)}")
    return matches[0]


def _summary(path: Path) -> str:
    match = _SUMMARY.search(path.read_text("utf-8"))
    return match[1] if match else ""
