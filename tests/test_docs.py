"""The examples in README.md and docs/ run, and their links lead somewhere.

Each page runs from top to bottom in a scratch folder that holds a copy of models/.

```pycon               a doctest; names carry over from block to block
```console             each `$ ` line goes to the shell, with any lines that `\\` or `<<EOF` join to
                       it. What follows is its output, standard error included. `echo $?` works
<!-- file: NAME -->    the next block, in any language, is saved as NAME
<!-- needs: A B -->    the rest of the page is skipped unless these, from NEEDS, are present

In any output `...` matches anything. Other blocks are not run.
"""

import ast
import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from importlib.util import find_spec
from pathlib import Path

import pytest

import models
from tests import manual

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEEDS = {
    "yosys": lambda: shutil.which("yosys"),
    "ghdl": lambda: shutil.which("ghdl"),
    "verilator": lambda: shutil.which("verilator"),
    "git": lambda: shutil.which("git"),
    "iverilog": lambda: shutil.which("iverilog"),
    "spot": lambda: find_spec("spot"),
    "pyeda": lambda: find_spec("pyeda"),
    "dask": lambda: find_spec("distributed"),
    "BDDSYNTH_DATA": lambda: Path(os.environ.get("BDDSYNTH_DATA") or os.devnull).is_dir(),
}
OTHER_TOOLS_FLAGS = "--no-deps", "--only-binary", "--no-binary", "--top-module"
PIECE = re.compile(
    r"^(?P<indent> *)```(?P<language>\w*)\n(?P<body>.*?)^(?P=indent)```$"
    r"|^<!-- (?P<marker>needs|file): (?P<value>[^\n]*?) -->$",
    re.MULTILINE | re.DOTALL,
)
COMMAND = re.compile(
    r"^\$ (?P<command>[^\n]*<<-? ?'?(?P<end>\w+)'?[^\n]*\n.*?^(?P=end)$|(?:[^\n]*\\\n)*[^\n]*)\n"
    r"(?P<output>.*?)(?=^\$ |\Z)",
    re.MULTILINE | re.DOTALL,
)

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """A folder in which `python`, `bddsynth` and `bddsynth.examples` are the ones under test."""
    folder, programs = tmp_path / "page", tmp_path / "bin"
    shutil.copytree(ROOT / "models", folder / "models")
    programs.mkdir()
    python = shlex.quote(sys.executable)
    for name, command in {"python": python, "bddsynth": f"{python} -m bddsynth"}.items():
        (programs / name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        (programs / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(programs), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")  # so that both streams keep a terminal's order
    monkeypatch.setenv("PYTHONUTF8", "1")
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setitem(sys.modules, "bddsynth.examples", models)
    monkeypatch.chdir(folder)


@every_page
def test_examples_run_as_shown(page, scratch):
    run_page(page.read_text(encoding="utf-8"), page.name)


@every_page
def test_links_resolve(page):
    assert broken_links(page) == []


@pytest.mark.parametrize("name", manual.MADE)
def test_what_is_made_from_the_code_is_current(name):
    kept = (manual.DOCS / name).read_text(encoding="utf-8")
    assert kept == manual.MADE[name](), "run python -m tests.manual"


def test_the_theory_points_at_code_that_exists():
    page = (manual.DOCS / "theory.md").read_text(encoding="utf-8")
    pointers = re.findall(r"\[`([\w.]+)`\]\((\S+?\.py)\)", page)
    assert len(pointers) >= 10
    for name, path in pointers:
        scope = ast.parse((manual.DOCS / path).read_text(encoding="utf-8"))
        for part in name.split("."):
            (scope,) = [node for node in scope.body if getattr(node, "name", None) == part]
        if name in ("Encoding", "NextState", "Disturbance", "Distance.grow", "Solver.opt"):
            assert "paper's" in ast.get_docstring(scope), name


def test_the_internals_name_files_that_exist():
    page = (manual.DOCS / "internals.md").read_text(encoding="utf-8")
    files = [path.as_posix() for path in (ROOT / "bddsynth").rglob("*.py")]
    named = re.findall(r"`([\w/]+(?:\.py|/))`", page)
    assert named and [it for it in named if not any(f"/{it}" in file for file in files)] == []


def test_every_flag_that_is_named_exists():
    pages = [page for page in PAGES if page.name != "performance.md"]  # it has the benchmarks' too
    prose = "".join(PIECE.sub("", page.read_text(encoding="utf-8")) for page in pages)
    known = {*re.findall(r"--[\w-]+", manual.flags()), *OTHER_TOOLS_FLAGS}
    assert set(re.findall(r"(?<=`)--[a-z][\w-]*", prose)) - known == set()


@pytest.mark.parametrize(
    "wrong",
    [
        "```pycon\n>>> 1 + 1\n3\n```\n",
        "```console\n$ echo yes\nno\n```\n",
        "```console\n$ echo unshown\n```\n",
        "```console\n$ no-such-program\n...\n```\n",
        "```console\n$ python -c '1 / 0'\n...\n```\n",
        "```console\n$ false\n$ echo $?\n0\n```\n",
        "```console\necho no prompt\n```\n",
    ],
)
def test_a_wrong_example_is_noticed(wrong, scratch):
    with pytest.raises(pytest.fail.Exception):
        run_page(wrong, "wrong.md")


def run_page(text, name):
    names, status, file = {"__name__": "__main__"}, 0, None
    for piece in PIECE.finditer(text):
        line, body = text.count("\n", 0, piece.start()) + 1, textwrap.dedent(piece["body"] or "")
        if piece["marker"] == "needs":
            if missing := [need for need in piece["value"].split() if not NEEDS[need]()]:
                pytest.skip(f"{name}, from line {line} on, needs {' and '.join(missing)}")
        elif piece["marker"] == "file":
            file = piece["value"]
        elif file:
            Path(file).write_text(body, encoding="utf-8")
            file = None
        elif piece["language"] == "pycon":
            names = run_python(body, names, name, line)
        elif piece["language"] == "console":
            status = run_shell(body, status, f"{name}, line {line}")


def run_python(body, names, name, line):
    test, report = doctest.DocTestParser().get_doctest(body, names, name, name, line), []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    if runner.run(test, out=report.append, clear_globs=False).failed:
        pytest.fail("".join(report), pytrace=False)
    return test.globs


def run_shell(body, status, where):
    if not body.startswith("$ "):
        pytest.fail(f"{where}: a console block starts with '$ '", pytrace=False)
    for example in COMMAND.finditer(body):
        done = subprocess.run(
            ["sh", "-c", f"(exit {status}); {example['command']}"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=600,
        )
        status, shown, got = done.returncode, trimmed(example["output"]), trimmed(done.stdout)
        hidden_error = (status > 1 and not shown.strip(".\n")) or "Traceback (most" in got
        if hidden_error or not doctest.OutputChecker().check_output(shown, got, doctest.ELLIPSIS):
            report = f"{where}\n$ {example['command']}\nshown:\n{shown}got (exit {status}):\n{got}"
            pytest.fail(report, pytrace=False)
    return status


def trimmed(output):
    return "".join(line.rstrip() + "\n" for line in output.rstrip().splitlines())


def broken_links(page):
    prose = re.sub(r"`[^`\n]*`", "", PIECE.sub("", page.read_text(encoding="utf-8")))
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", PIECE.sub("", page.read_text(encoding="utf-8")))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
