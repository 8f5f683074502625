"""Whether it is safe to fork.

A fork copies every lock, but not the thread that would release it. So beside a thread that may be
importing a module, or computing a cached property, the child could wait for ever.
"""

import threading

OURS = "bddsynth"  # the name of a thread that holds no lock which a job could want


def are_foreign() -> bool:
    """Whether the program that calls us has other threads."""
    me = threading.current_thread()
    return any(thread is not me and thread.name != OURS for thread in threading.enumerate())
