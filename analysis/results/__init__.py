"""From a window of samples to a number with its interval."""
