"""Running a plant under a strategy, with inputs and upsets that are given or random."""
