"""Imports point one way, and a module's private names are its own."""

import ast
from pathlib import Path

import bddsynth

PACKAGE = Path(bddsynth.__file__).parent

# A part may import itself and the layers before its own.
LAYERS = [
    {"errors"},
    {"runtime"},
    {"model"},
    {"engines"},
    {"formats"},
    {"proving"},
    {"tasks"},
    {"report"},
    {"interface"},
    {"cli", "__init__"},
    {"__main__"},
]
LEVEL = {part: level for level, layer in enumerate(LAYERS) for part in layer}


def imports():
    """Each import, wherever it stands: its file, that file's part, and the dotted name in full."""
    for path in sorted(PACKAGE.rglob("*.py")):
        file = path.relative_to(PACKAGE)
        part = file.parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{file} has a relative import"
                module = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    yield f"{file}:{node.lineno}", part, (module + alias.name).split(".")


IMPORTS = list(imports())
INTERNAL = [
    (at, part, name)
    for at, part, name in IMPORTS
    if name[0] == "bddsynth" and name[1:] not in ([], ["__version__"])
]


def test_imports_follow_the_layers():
    upwards = [
        (at, name)
        for at, part, name in INTERNAL
        if name[1] != part and LEVEL[name[1]] >= LEVEL[part]
    ]
    assert INTERNAL and upwards == []


def test_only_the_wrapper_imports_a_bdd_library():
    folders = {Path(at).parent for at, _, name in IMPORTS if name[0] in ("dd", "oxidd")}
    assert folders == {Path("engines/bdd/library")}


def test_only_its_engine_holds_a_bdd():
    holders = {at for at, _, name in INTERNAL if name[1:4] == ["engines", "bdd", "library"]}
    assert holders and all(Path(at).parts[:2] == ("engines", "bdd") for at in holders)


def test_no_engine_imports_another():
    """So each can check the others."""
    crossing = [
        (at, name)
        for at, part, name in INTERNAL
        if part == name[1] == "engines" and name[2] != Path(at).parts[1]
    ]
    assert crossing == []


def test_the_tasks_on_finished_circuits_share_only_what_is_under_them():
    own = {"check", "harden", "repair", "shield"}
    crossing = [
        (at, name)
        for at, part, name in INTERNAL
        if part == name[1] == "tasks" and name[2] in own and name[2] != Path(at).parts[1]
    ]
    assert crossing == []


def test_no_module_imports_a_private_name():
    assert [(at, name) for at, _, name in INTERNAL if name[-1].startswith("_")] == []
