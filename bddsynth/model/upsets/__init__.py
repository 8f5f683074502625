"""What the engines of `check` share: the circuit that they are asked about, and their findings."""
