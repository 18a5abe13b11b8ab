"""Models whose rates are normally distributed."""
