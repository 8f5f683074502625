"""Plants that wait, or that move a level by small steps. Each function gives a problem."""

import tempfile
from pathlib import Path
from typing import Any

import bddsynth as bs

Problem = dict[str, Any]


def sequencer(wait: int) -> Problem:
    """Three rails come up in turn, and go down in reverse. The timer counts up and saturates."""
    plant = bs.Circuit("sequencer")
    rail, age = plant.register("rail", 3), plant.register("age", wait.bit_length())
    on, enable = plant.input("on"), plant.control("enable", 3)
    plant.next(rail, enable)
    plant.next(age, bs.mux(enable != rail, 0, age + (age != wait)))
    is_next = (enable == (2 * rail + 1).resize(3)) | (enable == rail >> 1)
    return {
        "plant": plant,
        "objective": bs.Buchi(~on | (rail == 7), on | (rail == 0)),
        "must": (enable == rail) | (age == wait) & is_next,
        "disturbance": bs.Upsets(0),
    }


def crossing(wait: int) -> Problem:
    """Traffic lights. The timer is reloaded, and counts down only on the environment's tick."""
    plant = bs.Circuit("crossing")
    phase, left = plant.register("phase", 2), plant.register("left", wait.bit_length(), init=wait)
    tick, change = plant.input("tick"), plant.control("change")
    plant.next(phase, phase + change)
    reloaded = bs.mux(phase[0], wait, wait // 4)
    plant.next(left, bs.mux(change, reloaded, left - (tick & (left != 0))))
    return {
        "plant": plant,
        "objective": bs.Buchi(phase == 0, phase == 2),
        "must": ~change | (left == 0),
        "assume_often": tick,
        "disturbance": bs.Upsets(0),
    }


def heater(wait: int) -> Problem:
    """Two timers run at once. A job needs a long warm-up, and a watchdog must be fed meanwhile,
    though not too early. Upsets can switch the heater off or on."""
    plant, width = bs.Circuit("heater"), wait.bit_length()
    warm, dog = plant.register("warm", width), plant.register("dog", width)
    on, heat, feed = plant.register("on"), plant.control("heat"), plant.control("feed")
    done = plant.control("finish") & (warm == wait)
    plant.next(on, heat)
    plant.next(warm, bs.mux(done, 0, warm + (on & (warm < wait))))
    plant.next(dog, bs.mux(feed, 0, dog + 1))
    return {
        "plant": plant,
        "objective": bs.Buchi(done),
        "must": [dog <= wait // 3, ~feed | (dog >= wait // 5)],
        "disturbance": bs.Upsets(1, protect=[warm, dog]),
        "spacing": 3,
    }


def prescaled(wait: int) -> Problem:
    """A timer that counts the overflows of another."""
    plant, period = bs.Circuit("prescaled"), int(wait**0.5)
    fast, slow = (plant.register(name, period.bit_length()) for name in ("fast", "slow"))
    run, carry = plant.control("run"), fast == period - 1
    plant.next(fast, bs.mux(run & ~carry, fast + 1, 0))
    plant.next(slow, bs.mux(run, slow + carry, 0))
    return {
        "plant": plant,
        "objective": bs.Buchi(slow == period, slow == 0),
        "disturbance": bs.Upsets(0),
    }


def race(wait: int) -> Problem:
    """One timer must run out before another does."""
    plant, width = bs.Circuit("race"), wait.bit_length() + 1
    work, total = plant.register("work", width), plant.register("total", width)
    plant.next(work, bs.mux(plant.control("run"), work + (work != wait), 0))
    plant.next(total, bs.mux(work == wait, 0, total + 1))
    return {
        "plant": plant,
        "objective": bs.Buchi(work == wait, work == 0),
        "must": total < wait + wait // 2,
        "disturbance": bs.Upsets(0),
    }


_BRIDGE = """module bridge(input clk, rst, want, hi, lo, output reg side);
  always @(posedge clk) side <= rst ? 0 : hi || side && !lo;
endmodule
"""
_DEAD_TIME = """module rules #(parameter DEAD = 1) (input clk, rst, want, hi, lo);
  default clocking @(posedge clk); endclocking
  default disable iff (rst);
  assert property (!(hi && lo));
  assert property (hi |=> (!lo) [*DEAD]);
  assert property (lo |=> (!hi) [*DEAD]);
  assert property (s_eventually (hi || !want));
  assert property (s_eventually (lo || want));
endmodule
"""


def dead_time(wait: int) -> Problem:
    """A half bridge whose two timers are in its rules. Upsets hit the controller's copies."""
    with tempfile.TemporaryDirectory() as scratch:
        design, rules = (Path(scratch, name) for name in ("bridge.v", "rules.sv"))
        design.write_text(_BRIDGE)
        rules.write_text(_DEAD_TIME.replace("DEAD = 1", f"DEAD = {wait}"))
        return {"plant": bs.load(design, controls=["hi", "lo"], rules=rules)}


def tank(bits: int) -> Problem:
    """A pump of 2 against a gust of 1 in every step, from empty."""
    plant = bs.Circuit("tank")
    level, fill = plant.register("level", bits), plant.control("fill")
    plant.next(level, bs.mux(fill, level + 2 * (level < 2**bits - 2), level - 2 * (level > 1)))
    goal = bs.Buchi(level == 1 << bits - 1)
    return {"plant": plant, "objective": goal, "disturbance": bs.Ball(1), "metric": bs.L1()}


def credit(bits: int) -> Problem:
    """Flow control toward a half-full buffer, whose level is upset in every step."""
    plant = bs.Circuit("credit")
    level, pop, send = plant.register("level", bits), plant.input("pop"), plant.control("send", 2)
    total = level + send - (pop & (level != 0))
    plant.next(level, bs.mux(total >= 1 << bits, (1 << bits) - 1, total))
    goal = bs.Buchi(level == 1 << bits - 1)
    return {"plant": plant, "objective": goal, "metric": bs.L1()}
