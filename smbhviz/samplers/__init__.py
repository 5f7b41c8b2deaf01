"""Markov kernels. They know a `Target`, never a black hole."""
