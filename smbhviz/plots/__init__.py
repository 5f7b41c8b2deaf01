"""Results in, figures out. No widgets."""
