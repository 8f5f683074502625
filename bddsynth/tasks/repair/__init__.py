"""`repair`: recovery logic that ends lock-ups, with no new flip-flop."""
