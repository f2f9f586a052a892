"""What only Windows needs. These modules are imported on Windows alone."""
