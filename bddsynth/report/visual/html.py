"""Pieces of HTML, for a page that stands alone or for a cell of a notebook."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from hashlib import sha256
from importlib.resources import files

from bddsynth.report.text import number
from bddsynth.report.visual.plot import markup

_STYLE = "visual/style.css"


def resource(name: str) -> str:
    return files("bddsynth.report").joinpath(name).read_text(encoding="utf-8")


def page(title: str, body: str, script: str = "") -> str:
    """A whole file, with nothing to fetch. The browser is told to run no script but this one."""
    digest = b64encode(sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    body += script and f"\n<script>{script}</script>"
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{markup(title)}</title>\n<style>\n{resource(_STYLE)}</style>\n</head>\n"
        f'<body class="bddsynth">\n<h1>{markup(title)}</h1>\n{body}\n</body>\n</html>\n'
    )


def cell(*sections: str) -> str:
    return f'<div class="bddsynth"><style>{resource(_STYLE)}</style>{"".join(sections)}</div>'


def section(title: str, about: str, body: str, kind: str = "") -> str:
    """`title` is text. `about` and `body` are markup."""
    paragraph = f"<p>{about}</p>" if about else ""
    return f'<section class="{kind}"><h2>{markup(title)}</h2>{paragraph}{body}</section>'


def table(heading: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Every cell is text."""

    def row(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{markup(number(c))}</{tag}>' for c in cells)}</tr>"

    head = row("th", heading) if heading else ""
    return f"<table>{head}{''.join(row('td', cells) for cells in rows)}</table>"
