"""What `skhp.evaluation` exports."""
