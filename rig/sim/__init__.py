"""The simulated bench: a thermal plant behind the instruments' emulators."""
