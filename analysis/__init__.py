"""Numbers: runs as data, models, uncertainty and reports. No instrument, no clock."""
