"""What one flip can do to a finished circuit, for `check`, `harden` and `repair`."""
