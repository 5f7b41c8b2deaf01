"""Sizes past which work is refused before anything is allocated."""

MAX_SAMPLES = 2**24  # time samples in a channel
MAX_DRAWS = 50_000_000  # over all chains of a run, warm-up included
MAX_CHAINS = 256
MAX_STEPS = 100_000  # leapfrog steps in a trajectory
MAX_SEED = 2**53 - 1  # what a browser holds exactly
MAX_TEXT_BYTES = 1_000_000  # a source or lesson file
