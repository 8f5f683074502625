"""A patch: reading the edited sources as the originals were read, and writing the diff."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bddsynth.errors import InputError, warn
from bddsynth.formats.filelist import Library
from bddsynth.formats.files import load
from bddsynth.formats.output import found_input, planning, write_atomically
from bddsynth.formats.patch.edits import Edits, NoCleanEdit, mirrored
from bddsynth.formats.text import FilePath
from bddsynth.model.netlist import Netlist
from bddsynth.model.provenance import Provenance
from bddsynth.runtime import progress


class Patch(NamedTuple):
    diff: bytes
    remarks: tuple[str, ...] = ()


EMPTY = Patch(b"", ("Nothing needs changing, so the patch is empty.",))


def is_patch(path: FilePath) -> bool:
    return Path(path).suffix.lower() in (".diff", ".patch")


def write_patch(path: FilePath, make: Callable[[], Patch], record: Provenance) -> None:
    with planning([path]):
        patch = make()
    write_atomically(path, patch.diff, record)
    for remark in patch.remarks:
        warn(remark)


def read_back(netlist: Netlist, edits: Edits, files: list[Path]) -> Netlist:
    """`files` are the sources and all that they include."""
    progress.doing("reading the patched sources")
    origin = dict(netlist.origin)
    for file in files:
        found_input(file)
    with edits.applied(files) as folder, warnings.catch_warnings(action="ignore"):
        # Data files, as for $readmemh, are still found in the original folders.
        folders = [*origin.get("include", ()), *(Path(it).parent for it in origin["path"])]
        copies = [mirrored(folder, it) for it in [*origin.get("include", ()), "."]]
        origin["include"] = [*filter(Path.is_dir, copies), *dict.fromkeys(folders)]
        kinds = (Library if isinstance(it, Library) else str for it in origin["path"])
        origin["path"] = [
            kind(mirrored(folder, it)) for kind, it in zip(kinds, origin["path"], strict=True)
        ]
        try:
            # No edit touches a parameter, but Yosys's two front ends list different ones.
            return replace(load(**origin), parameters=netlist.parameters)
        except InputError as error:
            cause = str(error).replace(str(folder), "")
            raise NoCleanEdit(f"the edited sources would not load ({cause})") from None
