"""How the filters do on real and simulated data."""
