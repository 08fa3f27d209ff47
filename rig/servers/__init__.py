"""The daemon, and the servers around it. Each starts on entry and is gone on exit."""
