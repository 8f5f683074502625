"""Icarus knows little SystemVerilog, so here the gates are compared with slang's own evaluator."""

import pytest

from tests.formats.verilog_support import step

BODIES = {
    "break": "f = 0; for (int i = 0; i < 6; i++) begin if (a[i]) break; f += 3; end",
    "continue": "f = 0; for (int i = 0; i < 6; i++) begin if (a[i]) continue; f = 2 * f + i; end",
    "return": "for (int i = 5; i >= 0; i--) if (a[i]) return i; return 9;",
    "foreach": """logic [1:0] t [2][3:1]; f = 0; foreach (t[i, j]) t[i][j] = a >> i + j;
        foreach (t[i, j]) begin if (t[i][j] == 3) break; f = f * 3 + t[i][j]; end""",
    "while": "f = 0; while (a != 0 && f < 6) begin a >>= 1; f++; end",
    "inside": "f = {a inside {[3:9], 6'b1?01?1, 60}, $signed(a) inside {[-4:2]}, a ==? 6'bx1z0x1};",
    "case inside": "case (a) inside [0:5], 9: f = 1; 6'b1????1: f = 2; default: f = 3; endcase",
    "stream": "logic [5:0] b; b = {<<{a}}; f = {<<4{a ^ 6'(b + 1)}};",
    "unstream": "logic [2:0] b, c; {<<2{b, c}} = a; f = {c, 1'b1, b};",
    "structure": """struct packed {logic signed [1:0] p; logic [0:3] q;} s; s = a; s.q[a[1:0]] ^= 1;
        f = s.p + $signed(s.q[1:2]);""",
    "pattern": """logic [2:0] t [4:1]; t = '{1: a[2:0], 4: a[5:3], default: 5};
        f = {t[a[1:0] + 1], t[4]};""",
    "packed array": """logic [0:3][1:0] t; t = {a, 2'b01}; t[a[0] +: 2] = a[5:2];
        t[a[2:1]][a[3]] = 1; f = t ^ t[a[4] + 1 -: 2];""",
    "increment": "logic [2:0] i; i = a; f = 0; f[i[1:0] +: 3] = a[5:3]++; f += a; f <<= --i & 1;",
    "casts": "f = 8'(signed'(a[2:0])) + unsigned'(4'(a)) + int'(3'(a) > -1) + 2'(a + 1) / 2;",
    "counting": "f = $countones(a) + 8 * $onehot(a) + 16 * $onehot0(a) + 32 * $clog2(a);",
    "implication": "f = {(a[1:0] -> a[3:2]), (a[1:0] <-> a[5:4]), a[2:0] == '1};",
    "union": "union packed {logic [5:0] w; logic [1:0][2:0] h;} u; u.w = a; f = u.h[a[0]];",
}


@pytest.mark.parametrize("name", BODIES)
def test_gates_agree_with_constant_evaluation(read_verilog, name):
    netlist = read_verilog(
        f"""module m(input [5:0] d, output same);
        function automatic logic [7:0] f(logic [5:0] a); {BODIES[name]} endfunction
        wire [7:0] known [64];
        for (genvar n = 0; n < 64; n++) begin localparam K = f(n); assign known[n] = K; end
        assign same = f(d) == known[d];
        endmodule""",
        "design.sv",
    )
    assert not netlist.unknowns
    inputs = [{f"d[{place}]": d >> place & 1 for place in range(6)} for d in range(64)]
    assert [d for d in range(64) if not step(netlist, inputs[d])[0]["same"]] == []
