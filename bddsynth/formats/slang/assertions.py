"""Counting the assertions of a design that is read without them."""

from pyslang import ast

from bddsynth.formats.slang.tree import Node, Tree


def count(tree: Tree) -> int:
    """Assertions and assumptions, each once however often it is instantiated."""
    found = set()

    def note(statement: Node) -> None:
        if not statement.assertionKind.name.startswith("Cover"):
            found.add(statement.syntax)

    kinds = ast.StatementKind.ImmediateAssertion, ast.StatementKind.ConcurrentAssertion
    tree.visit(dict.fromkeys(kinds, note))
    return len(found)
