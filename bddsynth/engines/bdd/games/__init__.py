"""The paper: the controllable predecessor, fixed points, layers and strategies."""
