"""The seven-state example of Majumdar, Render and Tabuada, and its Büchi version.

Run as `python models/seven_states.py`. Always taking b is the shortest way from q0 to q6, but
passes so near q0 and q2 that a disturbance can hold it there. Always taking a is longer and robust.
"""

import warnings

import bddsynth as bs

TRANSITIONS = {
    "q0": {"a": "q3", "b": "q1"},
    "q1": {"a": "q6", "b": "q6"},
    "q2": {"a": "q3", "b": "q1"},
    "q3": {"a": "q5", "b": "q5"},
    "q4": {"a": "q6", "b": "q6"},
    "q5": {"a": "q6", "b": "q6"},
    "q6": {"a": "q6", "b": "q6"},
}
# As published. It breaks the triangle inequality, so using it gives a warning.
DISTANCES = {
    "q0": {"q1": 1, "q2": 2, "q3": 4, "q4": 4, "q5": 4, "q6": 5},
    "q1": {"q2": 1, "q3": 5, "q4": 5, "q5": 5, "q6": 6},
    "q2": {"q3": 6, "q4": 6, "q5": 7, "q6": 8},
    "q3": {"q4": 1, "q5": 3, "q6": 3},
    "q4": {"q5": 3, "q6": 3},
    "q5": {"q6": 1},
}
S_A = dict.fromkeys(TRANSITIONS, "a")
S_B = dict.fromkeys(TRANSITIONS, "b")


def problem(objective=bs.Reach):
    """Get to q6: once with `bs.Reach`, or again and again with `bs.Buchi`, where q6 leads back."""
    leading_back = {"q6": {"a": "q0", "b": "q2"}} if objective is bs.Buchi else {}
    return {
        "plant": bs.Automaton(TRANSITIONS | leading_back, name="seven_states"),
        "objective": objective("q6"),
        "disturbance": bs.Ball(1),
        "metric": bs.Distances(DISTANCES),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", bs.ModelWarning)
    for objective in (bs.Reach, bs.Buchi):
        best = bs.synthesize(**problem(objective))
        a, b = (bs.verify(strategy=given, **problem(objective)) for given in (S_A, S_B))
        print(f"{objective.__name__}: least radius {best.radius}, S_a {a.radius}, S_b {b.radius}")
