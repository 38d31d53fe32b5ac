"""The parts of `skhp.risk`."""
