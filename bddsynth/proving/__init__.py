"""What several tasks need proved, by whichever engines can."""
