"""File lists, as simulators take them after `-f`: sources, include folders and macros."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from bddsynth.errors import InputError
from bddsynth.formats.output import found_input
from bddsynth.formats.text import FilePath, excerpt, read_text

# A comment begins where a word could, because `rtl//a.v` is a path.
_TOKEN = re.compile(r'//[^\n]*|#[^\n]*|/\*.*?\*/|\\\n|((?:"[^"\n]*"|\S)+)', re.DOTALL)
_VARIABLE = re.compile(r"\$(?:\{(\w+)\}|\((\w+)\)|(\w+))")
_JOINED = re.compile(r"(-[IDG]|-pvalue\+|--(?:top|top-module|work)=)(.+)")
_TOP = ("-s", "-top", "--top", "--top-module")
_WITH_VALUE = ("-f", "-F", "-I", "-incdir", "-D", "-define", "-G", "-v", "-y", "-work", *_TOP)
# These only choose a dialect or tune a simulator. Any other option might change the design.
_HARMLESS = re.compile(
    r"-(sv|sverilog|v2k|full64|g20\d\d(-sv)?|W\S+|93|200[28]|-?timescale=\S+|-std=\w+)"
    r"|\+(v2k|sv|(systemverilog|verilog\d+)ext\+.*|timescale\+.*|librescan|liborder|lint=.*)"
)


class Library(str):
    """The path of a Verilog file whose modules count only where no source defines them."""


@dataclass
class FileList:
    files: list[Path | Library] = field(default_factory=list)
    include: list[Path] = field(default_factory=list)
    defines: dict[str, str | None] = field(default_factory=dict)
    parameters: dict[str, str] = field(default_factory=dict)
    top: str | None = None
    libraries: dict[Path, str] = field(default_factory=dict)  # the VHDL library of some files


def read(*paths: FilePath) -> FileList:
    reader = _Reader()
    for path in paths:
        reader.read(Path(path), beside=False)
    reader.add_modules_from_folders()
    return reader.found


class _Reader:
    def __init__(self) -> None:
        self.found = FileList()
        self.open: list[Path] = []
        self.folders: list[Path] = []  # from -y: each module is in a file of its own name
        self.extensions: list[str] = []
        self.library: str | None = None

    def read(self, path: Path, beside: bool) -> None:
        """Paths start in the list's own folder if `beside`, else in the working one."""
        if path.resolve() in self.open:
            raise InputError("the list includes itself", path)
        self.open.append(path.resolve())
        found_input(path)
        homes = [path.parent, Path()] if beside else [Path(), path.parent]
        words = _words(path)
        for word, line in words:
            try:
                if joined := _JOINED.fullmatch(word):
                    self._option(joined[1].rstrip("="), joined[2], homes)
                elif word in _WITH_VALUE or word == "-timescale":
                    value, _ = next(words, ("", line))
                    self._option(word, value, homes)
                else:
                    self._word(word, homes)
            except InputError as error:
                raise error if error.file else InputError(error.cause, path, line) from None
        self.open.pop()

    def _word(self, word: str, homes: list[Path]) -> None:
        plus = re.fullmatch(r"\+(incdir|define|libext)\+(.*)", word)
        if plus:
            option = {"incdir": "-I", "define": "-D", "libext": "libext"}[plus[1]]
            for value in re.findall(r'(?:"[^"]*"|[^+])+', plus[2]):
                self._option(option, value, homes)
        elif not word.startswith(("-", "+")):
            self._option("source", word, homes)
        elif not _HARMLESS.fullmatch(word):
            raise InputError(f"the option {excerpt(word)} is not supported; take it out")

    def _option(self, option: str, value: str, homes: list[Path]) -> None:
        if not value:
            raise InputError(f"{option} needs a value")
        name, equals, text = value.partition("=")
        match option:
            case "-f" | "-F":
                self.read(_locate(value, homes, "file"), beside=option == "-F")
            case "-v":
                self.found.files.append(Library(_locate(value, homes, "file")))
            case "source":
                self.found.files.append(path := _locate(value, homes, "file"))
                if self.library:
                    self.found.libraries[path] = self.library
            case "-I" | "-incdir":
                self.found.include.append(_locate(value, homes, "folder"))
            case "-y":
                self.folders.append(_locate(value, homes, "folder"))
            case "libext":
                self.extensions.append(value)
            case "-D" | "-define":
                self.found.defines[name] = text if equals else None
            case "-G" | "-pvalue+":
                if not text:
                    raise InputError(f"{option} takes NAME=VALUE, not {excerpt(value)}")
                self.found.parameters[name] = text
            case "-work" | "--work":
                self.library = value
            case _ if option in _TOP:
                self.found.top = value

    def add_modules_from_folders(self) -> None:
        """Add each file in a -y folder whose name begins an instance in a source."""
        if not self.folders:
            return
        files = self.found.files
        for path in files:
            text = re.sub(r"//[^\n]*|/\*.*?\*/", " ", read_text(path), flags=re.DOTALL)
            for module in re.findall(r"\b(\w+)(?=\s*#|\s+\w+\s*[(\[])", text):
                candidates = (
                    folder / (module + extension)
                    for folder in self.folders
                    for extension in self.extensions or (".v", ".sv")
                )
                source = next(filter(os.path.isfile, candidates), None)
                if source and source.stem not in (Path(it).stem for it in files):
                    files.append(Library(source))


def _words(path: Path) -> Iterator[tuple[str, int]]:
    text, line, position = read_text(path), 1, 0
    for token in _TOKEN.finditer(text):
        line += text.count("\n", position, token.start())
        position = token.start()
        if token[1]:
            for name in map("".join, _VARIABLE.findall(token[1])):
                if name not in os.environ:
                    raise InputError(f"the environment variable {name} is not set", path, line)
            yield _VARIABLE.sub(lambda it: os.environ["".join(it.groups(""))], token[1]), line


def _locate(name: str, homes: list[Path], kind: str) -> Path:
    name = name.replace('"', "")
    exists = os.path.isfile if kind == "file" else os.path.isdir
    for spelling in (name, name.replace("\\", "/")):
        for home in homes:
            if exists(home / spelling):
                return home / spelling
    raise InputError(f"no such {kind}: {name[:200]}")
