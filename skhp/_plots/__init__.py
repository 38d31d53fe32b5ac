"""The plots that `skhp.plotting` exports."""
