"""What each engine is set to do next, given what is still undecided."""
