"""A study: the figures, tables, fits and effects that one file asks of a table of points."""
