import pytest

import bddsynth as bs


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "design.vhd").write_text(text, encoding="utf-8")
        return bs.load(tmp_path / "design.vhd", **options)

    return read_text
