"""Lessons: text files that ask for a prediction, run it, and explain what was measured."""
