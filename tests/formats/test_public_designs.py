"""Public RTL, as listed in the data's designs.tsv, loads with the arguments listed there."""

import csv
import os
import shlex
from pathlib import Path

import click
import pytest

from bddsynth.cli.design import design
from tests.ghdl import agrees_with_ghdl


def _rows():
    table = Path(os.environ.get("BDDSYNTH_DATA", ""), "designs.tsv")
    if not os.environ.get("BDDSYNTH_DATA"):
        reason = "set BDDSYNTH_DATA to the folder of public test data"
    elif not os.environ.get("BDDSYNTH_DESIGNS"):
        reason = "set BDDSYNTH_DESIGNS to a folder with each listed repository as OWNER/NAME"
    else:
        rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t")
        return [pytest.param(row, id=row["name"]) for row in rows]
    return [pytest.param(None, marks=pytest.mark.skip(reason=reason))]


@click.command()
@design
def load(design):
    return design.load()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("row", _rows())
def test_it_loads(row, monkeypatch, tmp_path):
    monkeypatch.chdir(Path(os.environ["BDDSYNTH_DESIGNS"], row["repo"]))
    arguments = [*row["files"].split(), "--top", row["top"], *shlex.split(row["arguments"])]
    netlist = load.main(arguments, standalone_mode=False)
    assert netlist.flip_flops.keys() == netlist.sources.keys()
    assert netlist.resets or all(latch.init is not None for latch in netlist.latches)
    if row["language"] == "VHDL":
        assert len(netlist.flip_flops) == int(row["flip_flops"])
        library = "neorv32" if "neorv32" in row["repo"] else "work"
        assert agrees_with_ghdl(netlist, tmp_path, cycles=100, library=library) < 0.5
