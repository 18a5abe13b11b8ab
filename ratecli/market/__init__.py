"""Curves, their bootstrap, and vol surfaces."""
