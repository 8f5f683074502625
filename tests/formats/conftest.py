import pytest

from bddsynth.formats.yosys import reader as verilog_reader


@pytest.fixture
def read_verilog(tmp_path):
    """Read Verilog text, saved as `name` in the test's folder."""

    def read_text(text, name="design.v", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return verilog_reader.read([tmp_path / name], **options)

    return read_text
