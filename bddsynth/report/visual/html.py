"""Pieces of HTML, for a page that stands alone or for a cell of a notebook. Whatever a template is
given is text, unless it says `safe`."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from functools import cache
from hashlib import sha256
from typing import TYPE_CHECKING

from bddsynth.report.text import number, printable

if TYPE_CHECKING:
    from jinja2 import Environment


def render(template: str, **values: object) -> str:
    return _templates().get_template(template).render(values).strip()


def page(title: str, body: str, script: str | None = None) -> str:
    """A whole file, with nothing to fetch. The browser is told to run only this script."""
    code = render(script) if script else ""
    digest = b64encode(sha256(code.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return _piece("page", title, body, policy, code)


def cell(*sections: str) -> str:
    return _piece("cell", sections)


def section(title: str, about: str, body: str, kind: str = "") -> str:
    """Only `body` is markup."""
    return _piece("section", title, about, body, kind)


def table(heading: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    return _piece("table", heading, rows)


def _piece(name: str, *arguments: object) -> str:
    return str.__str__(getattr(_templates().get_template("pieces.html").module, name)(*arguments))


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    return Environment(
        loader=PackageLoader("bddsynth.report"),
        autoescape=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(number(value)),
        undefined=StrictUndefined,
        trim_blocks=True,
    )
