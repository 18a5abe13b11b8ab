"""Finite differences for one-factor models without closed forms."""
