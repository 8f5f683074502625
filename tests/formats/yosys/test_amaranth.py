# amaranth: UnusedElaboratable=no

import random

import pytest

import bddsynth as bs
from tests.formats.verilog_support import starts, step

hdl = pytest.importorskip("amaranth.hdl")
from amaranth.lib import memory, wiring  # noqa: E402
from amaranth.sim import Simulator  # noqa: E402


class Queue(wiring.Component):
    push: wiring.In(1)
    data: wiring.In(hdl.signed(3))
    head: wiring.Out(hdl.signed(3))
    busy: wiring.Out(1)

    def elaborate(self, platform):
        m = hdl.Module()
        m.submodules.words = words = memory.Memory(shape=3, depth=4, init=[1, 2, 3])
        write, read = words.write_port(), words.read_port()
        place = hdl.Signal(2, init=1)
        m.d.comb += [write.addr.eq(place), write.data.eq(self.data), read.addr.eq(place + 1)]
        m.d.comb += self.head.eq(read.data.as_signed() >> 1)
        with m.FSM():
            with m.State("idle"), m.If(self.push):
                m.next = "store"
            with m.State("store"):
                m.d.comb += [write.en.eq(1), self.busy.eq(1)]
                m.d.sync += place.eq(place + 1)
                m.next = "idle"
        return m


class Ring(hdl.Elaboratable):
    def __init__(self):
        self.en = hdl.Signal()
        self.q = hdl.Signal(3, init=1)

    def elaborate(self, platform):
        m = hdl.Module()
        with m.If(self.en):
            m.d.sync += self.q.eq(self.q.rotate_left(1))
        return m


@pytest.mark.filterwarnings("ignore:no initial value")
def test_a_component_agrees_with_amaranths_simulator():
    design, netlist, chance = Queue(), bs.load(Queue()), random.Random(1)
    assert {"place[0]", "fsm_state"} <= netlist.flip_flops.keys()
    assert netlist.sources["place[0]"][0] == __file__

    async def bench(context):
        state = starts(netlist)
        await context.tick()  # as in reset, which fills the read port's register
        for _ in range(60):
            push, data = chance.getrandbits(1), chance.getrandbits(3)
            context.set(design.push, push)
            context.set(design.data, data - (data >> 2 << 3))
            inputs = {"push": push} | {f"data[{n}]": data >> n & 1 for n in range(3)}
            outputs, state = step(netlist, state | inputs)
            assert outputs["busy"] == context.get(design.busy)
            assert sum(outputs[f"head[{n}]"] << n for n in range(3)) == context.get(design.head) & 7
            await context.tick()

    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


def test_a_plain_design_has_its_signals_as_ports():
    netlist = bs.load(Ring(), controls="en")
    assert (list(netlist.controls), [it.name for it in netlist.resets]) == (["en"], ["rst"])
    assert starts(netlist) == {"q[0]": True, "q[1]": False, "q[2]": False}
    assert {it.verdict for it in bs.check(bs.load(Ring()), timeout=60).upsets.values()} == {
        "locks_up"
    }


def test_a_design_needs_ports():
    with pytest.raises(bs.InputError, match=r"Module has no ports: make it a wiring\.Component"):
        bs.load(hdl.Module())
