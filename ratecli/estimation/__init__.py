"""Estimating a model from the history of a rate or of a curve."""
