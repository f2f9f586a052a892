"""Pure SI functions, each with its equation, source and range."""
