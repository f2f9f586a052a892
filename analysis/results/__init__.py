"""Results: from a window of samples to a number with its interval."""
