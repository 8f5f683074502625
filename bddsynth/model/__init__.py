"""Plain, immutable, picklable descriptions of circuits and of the questions asked of them."""
