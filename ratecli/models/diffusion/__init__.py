"""One-factor models that the finite-difference grid prices."""
