"""What sends requests: visitors, floods and Chromium."""
