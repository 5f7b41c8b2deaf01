"""Things to sample: the binary's posterior, toys and users' own densities."""
