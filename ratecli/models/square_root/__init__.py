"""Models whose short rate is a sum of square-root factors."""
