"""Small views on one session."""
