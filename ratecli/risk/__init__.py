"""Sensitivities to quotes and parameters, and scenarios."""
