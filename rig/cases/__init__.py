"""Base classes for end-to-end tests."""
