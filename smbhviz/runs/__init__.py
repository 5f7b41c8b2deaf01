"""Chains, whole runs, their diagnostics and their files."""
