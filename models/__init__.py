"""Example plants. Run one with `python -m bddsynth.examples.NAME`.

Each module's `problem()` returns the keyword arguments of `bddsynth.synthesize`, or with a
`strategy` those of `verify`.
"""
