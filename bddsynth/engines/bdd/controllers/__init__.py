"""From strategies to gates."""
