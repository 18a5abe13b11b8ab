"""One function per command, from inputs to tables."""
