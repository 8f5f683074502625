"""A notebook has threads, so our children are fresh interpreters there. No answer may differ."""

import threading

import pytest

import bddsynth as bs
from bddsynth.runtime.processes import pool, threads
from models.gray_counter import problem

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
MACHINE = bs.Automaton({"idle": {"go": "busy"}, "busy": {"go": "idle"}})


def ring(bits=3):
    circuit = bs.Circuit("ring")
    q = circuit.register("q", bits, 1)
    circuit.next(q, bs.concat(q[bits - 1], q[: bits - 1]))
    circuit.output("first", q[0])
    return circuit


def answers(**limit):
    synthesis = bs.synthesize(**problem(), **limit)
    return (
        (synthesis.radius, synthesis.layers, synthesis.controller.netlist()),
        bs.verify(**problem(), strategy=synthesis.controller, **limit).radius,
        bs.check(ring(), outputs=True, must="q != 7", **limit),
        bs.check(ring(13), verdicts_only=True, effort=1, **limit).failures,
        bs.harden(ring(), mask_outputs=True, **limit).protect,
        bs.repair(ring(), **limit).rules,
        bs.encode(MACHINE, "hamming3", **limit).codes,
        [it.flip_flops for it in bs.compare_encodings(MACHINE, ["binary"], **limit)],
        bs.shortest_path(**problem(), **limit).netlist(),
        bs.lyapunov(**problem(), rank="q", **limit).reason,
    )


def test_every_entry_point():
    alone, over = answers(), threading.Event()
    threading.Thread(target=over.wait).start()
    try:
        assert threads.are_foreign() and answers() == alone
        pool.end_all()
        assert answers(timeout=120) == alone
    finally:
        over.set()
