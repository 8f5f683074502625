"""How fast bddsynth is, and whether its answers agree. Run `python -m benchmarks --help`."""
