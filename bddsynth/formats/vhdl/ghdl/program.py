"""Finding and running GHDL."""

import logging
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.text import warn_at
from bddsynth.formats.vhdl.ghdl import errata
from bddsynth.formats.vhdl.sources import Sources, Staged
from bddsynth.formats.vhdl.syntax import File
from bddsynth.model import provenance

# No inference, no cleaning up, no memories and no expansion: each drops or renames what we judge.
# The netlist is taken as a dump because the Verilog of GHDL 2 leaves out every `when others`.
_AS_WRITTEN = ["-di", "-dc", "-dm", "-de", "--no-formal", "--out=dump"]
_STANDARDS = ("08", "93c")
_REMARK = re.compile(r":\s?(warning|note):|^\s|^$|\((assertion|report) (note|warning)\)")
_PLACE = re.compile(r"bddsynth_file\d+\.vhd:\d+:\d+:")
# Warnings that go on from the last, are about our own edits, or are about what we see to ourselves.
_HANDLED = re.compile(r'^\(|bddsynth_|is not bound|^(unhandled )?attribute "\w+"( for| \[|$)')
_MOST_WARNINGS = 5
_INSTALL = (
    "reading VHDL needs GHDL: 'apt install ghdl', 'dnf install ghdl', 'brew install ghdl', "
    "or a release from github.com/ghdl/ghdl"
)

_log = logging.getLogger(__name__)


class Printed(NamedTuple):
    ok: bool
    out: str
    err: str


class Ghdl:
    """GHDL at work on the entity `top`, in `folder`."""

    def __init__(self, sources: Sources, top: str, folder: Path) -> None:
        self.sources, self.top, self.folder = sources, top, folder
        self.standard = _STANDARDS[0]
        self._program = _program(sources.paths[0])
        self._work = f"--work={sources.libraries[sources.entities[top]]}"

    def synthesize(self, files: Sequence[File]) -> tuple[str, str]:
        """The netlist, and the run-time type information, which is empty if GHDL has none."""
        version = self._run("--version").out.removeprefix("GHDL ").partition(" ")[0]
        provenance.note_front_end("ghdl", version)
        is_old = re.match(r"[0-4]\.", version) is not None
        try:
            mended = errata.for_synthesis(files, is_old)
        except LookupError:  # GHDL will say what is malformed
            mended = list(files)
        failures = {}
        for self.standard in _STANDARDS:
            # If the edits are too much for GHDL, the comparison still guards the plain text.
            for attempt in (mended, files):
                staged = self.sources.write(self.folder, attempt)
                if any(errata.LIBRARY in it.text for it in attempt):
                    (self.folder / "bddsynth_errata.vhd").write_text(errata.package())
                    staged.insert(0, Staged(errata.LIBRARY, "bddsynth_errata.vhd"))
                placed = (word for library, file in staged for word in (f"--work={library}", file))
                words = [*self._options, *_AS_WRITTEN, *placed, self._work, "-e", self.top]
                if (done := self._run("--synth", *words, stop_at_error=True)).ok:
                    _log.info("GHDL read the design as VHDL-%s", self.standard[:2])
                    self._pass_on_warnings(done.err)
                    self.build(self.sources.write(self.folder, files))
                    start = ["--dump-rti", "--stop-time=0fs", "--stop-delta=1"]
                    return done.out, self.simulate(*start).out
                _log.info("GHDL fails: %s", self.explain(done.err))
            failures[self.standard] = self.explain(done.err + done.out[:2000])
        # A file that only VHDL-93 can parse is meant as that.
        names = [it.file for it in staged]
        parsed = (it for it in _STANDARDS if self._run("-i", f"--std={it}", *names).ok)
        raise failures[next(parsed, _STANDARDS[0])]

    def build(self, staged: Sequence[Staged]) -> Printed:
        """Make the files ready for `simulate`, in place of any earlier ones."""
        for library in self.folder.glob("*.cf"):
            library.unlink()
        for name in dict.fromkeys(it.library for it in staged):
            own = [it.file for it in staged if it.library == name]
            if not (done := self._run("-i", *self._options, f"--work={name}", *own)).ok:
                return done
        return self._run("-m", *self._options, self._work, self.top)

    def simulate(self, *options: str, seconds: float | None = None) -> Printed:
        return self._run("-r", *self._options, self._work, self.top, *options, seconds=seconds)

    def explain(self, printed: str) -> InputError:
        """The first error that GHDL printed."""
        sources = self.sources
        lines = [line for line in printed.splitlines() if not _REMARK.search(line)]
        if located := next(filter(_PLACE.match, lines), None):
            cause = self._cause(located)
            if re.search(r"cannot find resource library|not found in library", cause):
                cause += ": give its files too"
            elif cause.startswith("no declaration") and sources.names_cells:
                cause += ": if it is a vendor's cell, give its library's files too"
            elif cause.startswith("unhandled"):
                cause = (
                    f"GHDL cannot synthesize this ({cause}): "
                    "write it another way, or try a newer GHDL"
                )
            return InputError(cause[:300], *sources.locate(located))
        crash = [line for line in lines if line.startswith("raised ")]
        for path, file in zip(sources.paths, sources.files, strict=True):
            if crash and (suspect := errata.suspect(file)):
                cause = f"GHDL crashes, as it does on {suspect[0]}: write that another way"
                return InputError(cause, path, suspect[1])
        said = (crash or lines or ["no message"])[0].rpartition("ghdl")[2][:200]
        advice = "; this is a fault in GHDL, which a newer one may not have" * bool(crash)
        return InputError(f"GHDL failed: {said}{advice}", sources.paths[0])

    @property
    def _options(self) -> list[str]:
        return [f"--std={self.standard}", "-frelaxed", "-fsynopsys", "-fexplicit", "-Wno-hide"]

    def _cause(self, line: str) -> str:
        cause = re.sub(r"^\S+?:\d+:\d+:\s*((error|warning):\s*)?", "", line)
        return re.sub(
            r"bddsynth_file\d+\.vhd", lambda it: self.sources.locate(it[0] + ":0")[0].name, cause
        )

    def _pass_on_warnings(self, printed: str) -> None:
        lines = (it for it in printed.splitlines() if _PLACE.match(it) and ":warning:" in it)
        said = dict.fromkeys((self._cause(it), *self.sources.locate(it)) for it in lines)
        shown = [it for it in said if not _HANDLED.search(it[0])]
        for number, (cause, file, line) in enumerate(shown, 1):
            if number > _MOST_WARNINGS:
                _log.info("%s:%s: GHDL warns: %s", file, line, cause)
                continue
            rest = len(shown) - number if number == _MOST_WARNINGS else 0
            more = f" (and {rest} more, which -v shows)" * bool(rest)
            warn_at(f"GHDL warns: {cause}{more}", file, line)

    def _run(
        self, *words: str, stop_at_error: bool = False, seconds: float | None = None
    ) -> Printed:
        """After some errors GHDL's synthesis runs on, and takes memory without end."""
        with tempfile.TemporaryFile("w+", encoding="latin-1") as out:
            try:
                process = subprocess.Popen(
                    [self._program, *words],
                    cwd=self.folder,
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=subprocess.PIPE,
                    encoding="latin-1",
                )
            except OSError as error:
                raise InputError(f"cannot run GHDL: {error.strerror}", self._program) from None
            said = []
            with process:
                try:
                    for line in process.stderr or () if stop_at_error else ():
                        said.append(line)
                        if _PLACE.match(line) and not _REMARK.search(line):
                            return Printed(False, "", "".join(said))
                    said.append(process.communicate(timeout=seconds)[1])
                finally:
                    process.kill()
            out.seek(0)
            return Printed(process.returncode == 0, out.read(), "".join(said))


def _program(source: Path) -> str:
    chosen = os.environ.get("BDDSYNTH_GHDL")
    if found := shutil.which(chosen or "ghdl"):
        return os.path.abspath(found)
    if chosen:
        raise InputError(f"BDDSYNTH_GHDL names '{chosen}', which is not an executable")
    raise InputError(_INSTALL, source)
