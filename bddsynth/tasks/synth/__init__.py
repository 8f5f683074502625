"""`synthesize`: the controller that strays least."""
