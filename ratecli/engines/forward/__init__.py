"""Formulas for options under the models of the forward curve: exact where they can be, else approximate."""
