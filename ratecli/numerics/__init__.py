"""Option formulas, implied vols, roots and other mathematics that knows no market."""
