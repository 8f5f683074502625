"""Each module has a `run(bench)` that measures its cases, and gives a report if it had any."""
