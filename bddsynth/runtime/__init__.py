"""How work runs: limits, jobs, child processes and progress."""
