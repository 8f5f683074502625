import pytest

import bddsynth as bs
from bddsynth.formats import filelist
from tests.cli.running import run

FILES = {
    "rtl/top.v": """`include "width.vh"
        module top #(parameter N = 1) (input clk, rst, output [`W*N-1:0] y);
            ring #(`W * N + `EXTRA) u (clk, rst, y);
        endmodule""",
    "lib/ring.v": """module ring #(parameter W = 2) (input clk, rst, output reg [W-1:0] q);
        always @(posedge clk) q <= rst ? 1 : {q, q[W-1]}; endmodule""",
    "lib/unused.v": "this is not Verilog",
    "inc/width.vh": "`define W 2",
    "rtl/rtl.f": "top.v  // beside this list\n",
    "sim/all.f": """# sources
        -sv +incdir+${SOME_FOLDER}+rtl +define+EXTRA=1+OTHER
        -F rtl/rtl.f /* and
        the cells */ -y lib +libext+.v -GN=2 --top-module top""",
}


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SOME_FOLDER", "inc")


def test_a_list_gives_sources_folders_macros_and_parameters():
    assert len(bs.load(filelist="sim/all.f").flip_flops) == 5
    assert len(bs.load(filelist="sim/all.f", defines={"EXTRA": 0}).flip_flops) == 4
    assert filelist.read("sim/all.f").defines == {"EXTRA": "1", "OTHER": None}


def test_the_command_takes_a_list_and_never_overwrites_what_it_names(tmp_path):
    ran = run("check", "-f", "sim/all.f", "--json", "--timeout", 60)
    assert (ran.status, ran.json("flip_flops")) == (1, (5,))
    ran = run("harden", "-f", "sim/all.f", "--no-lockup", "-o", "lib/ring.v", "--timeout", 60)
    assert ran.status == 2
    assert (tmp_path / "lib/ring.v").read_text() == FILES["lib/ring.v"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\nrtl/tpo.v", "bad.f:2: no such file: rtl/tpo.v"),
        ("+incdir+none", "bad.f:1: no such folder: none"),
        ("$NOT_SET/a.v", "bad.f:1: the environment variable NOT_SET is not set"),
        ("-f bad.f", "includes itself"),
        ("rtl/top.v\n\n-xprop", "bad.f:3: the option '-xprop' is not supported"),
        ("-f", "bad.f:1: -f needs a value"),
    ],
)
def test_a_bad_list_is_refused_with_its_line(text, cause, tmp_path):
    (tmp_path / "bad.f").write_text(text)
    with pytest.raises(bs.InputError, match=cause):
        bs.load(filelist="bad.f")
