"""Finding and running GHDL."""

import logging
import os
import re
import shutil
import subprocess
from pathlib import Path

from bddsynth.errors import InputError
from bddsynth.formats.vhdl.sources import Sources

# No inference, no cleaning up, no memories and no expansion: each drops or renames what we judge.
# The netlist is taken as a dump because the Verilog of GHDL 2 leaves out every `when others`.
_AS_WRITTEN = ["-di", "-dc", "-dm", "-de", "--no-formal", "--out=dump"]
_STANDARDS = ("08", "93c")
_REMARK = re.compile(r":\s?(warning|note):|^\s|^$|\(assertion (note|warning)\)|\(report note\)")
_INSTALL = (
    "reading VHDL needs GHDL: 'apt install ghdl', 'dnf install ghdl', 'brew install ghdl', "
    "or a release from github.com/ghdl/ghdl"
)

_log = logging.getLogger(__name__)


def version(source: Path) -> str:
    return _run([_program(source), "--version"], Path()).stdout.partition("\n")[0]


def elaborate(sources: Sources, top: str, folder: Path) -> tuple[str, str]:
    """The netlist of `top`, and its run-time type information, which is empty if it fails."""
    program = _program(sources.paths[0])
    placed = zip(sources.libraries, sources.files, strict=True)
    files = [word for library, file in placed for word in (f"--work={library}", file)]
    work = f"--work={sources.libraries[sources.entities[top]]}"
    failures = []
    for standard in _STANDARDS:
        options = [f"--std={standard}", "-frelaxed", "-fsynopsys", "-fexplicit"]
        done = _run([program, "--synth", *options, *_AS_WRITTEN, *files, work, "-e", top], folder)
        if done.returncode == 0:
            _log.info("GHDL read the design as VHDL-%s", standard[:2])
            for library in dict.fromkeys(sources.libraries):
                own = [it for it in sources.files if files[files.index(it) - 1][7:] == library]
                _run([program, "-i", *options, f"--work={library}", *own], folder)
            _run([program, "-m", *options, work, top], folder)
            start = [top, "--dump-rti", "--stop-time=0fs", "--stop-delta=1"]
            return done.stdout, _run([program, "-r", *options, work, *start], folder).stdout
        failures.append(_explain(done.stderr + done.stdout[:2000], sources))
    # A file that only VHDL-93 can parse is meant as that.
    parses = (_run([program, "-i", f"--std={it}", *sources.files], folder) for it in _STANDARDS)
    raise next(
        (it for it, done in zip(failures, parses, strict=True) if not done.returncode), failures[0]
    )


def _program(source: Path) -> str:
    chosen = os.environ.get("BDDSYNTH_GHDL")
    if found := shutil.which(chosen or "ghdl"):
        return os.path.abspath(found)
    if chosen:
        raise InputError(f"BDDSYNTH_GHDL names '{chosen}', which is not an executable")
    raise InputError(_INSTALL, source)


def _run(command: list[str], folder: Path) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="latin-1",
            check=False,
        )
    except OSError as error:
        raise InputError(f"cannot run GHDL: {error.strerror}", command[0]) from None


def _explain(printed: str, sources: Sources) -> InputError:
    lines = [line for line in printed.splitlines() if not _REMARK.search(line)]
    located = [line for line in lines if re.match(r"bddsynth_file\d+\.vhd:\d+", line)]
    if not located:
        crash = [line for line in lines if line.startswith("raised ")]
        said = (crash or lines or ["no message"])[0].rpartition("ghdl")[2][:200]
        advice = "; this is a fault in GHDL, which a newer one may not have" * bool(crash)
        return InputError(f"GHDL failed: {said}{advice}", sources.paths[0])
    cause = re.sub(r"^\S+?:\d+:\d+:\s*(error:\s*)?", "", located[0])
    cause = re.sub(r"bddsynth_file\d+\.vhd", lambda it: sources.locate(it[0] + ":0")[0].name, cause)
    if re.search(r"cannot find resource library|not found in library", cause):
        cause += ": give its files too"
    elif cause.startswith("no declaration") and sources.names_cells:
        cause += ": if it is a vendor's cell, give its library's files too"
    elif cause.startswith("unhandled"):
        cause = f"GHDL cannot synthesize this ({cause}): write it another way, or try a newer GHDL"
    return InputError(cause[:300], *sources.locate(located[0]))
