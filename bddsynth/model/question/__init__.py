"""What is asked of a circuit: objectives, metrics and disturbances, posed as a game."""
