import re
from pathlib import Path

import bddsynth as bs


def test_the_reference_has_every_public_name():
    page = (Path(__file__).parents[1] / "docs/api.md").read_text(encoding="utf-8")
    assert set(bs.__all__) - set(re.findall(r"`(\w+)[`(]", page)) == set()
