"""Numbers: runs as data, units, fluids, models, uncertainty and reports. No instrument, no clock."""
