"""The notebook runs, and shows what a notebook would show of each cell."""

import ast
import json
from pathlib import Path
from xml.etree import ElementTree

from tests.cli.running import ROOT
from tests.icarus import needs_icarus


@needs_icarus
def test_from_a_gray_counter_to_simulated_verilog(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = json.loads((ROOT / "docs/gray_counter.ipynb").read_text(encoding="utf-8"))["cells"]
    names, shown = {}, []
    for cell in (it for it in cells if it["cell_type"] == "code"):
        *body, last = ast.parse("".join(cell["source"])).body
        is_value = isinstance(last, ast.Expr)
        exec(compile(ast.Module(body + [last] * (not is_value), []), "cell", "exec"), names)
        value = is_value and eval(compile(ast.Expression(last.value), "cell", "eval"), names)
        shown.append(getattr(value, "_repr_html_", value.__repr__)())
    assert "Layers" in shown[1] and "hamming3" in shown[4] and "<svg" in shown[4]
    assert names["near"].count == 3 and names["longest_absence"] <= 16
    assert [row.radius == 0 for row in names["codes"]] == [False, False, True]
    for name in "layers.svg", "game.svg":
        assert ElementTree.parse(name).getroot().tag == "{http://www.w3.org/2000/svg}svg"
    assert Path("game.svg").read_text().count('class="upset"') == 16 * 4
