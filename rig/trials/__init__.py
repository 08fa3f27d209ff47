"""Checks that a test runs briefly, and a benchmark at length."""
