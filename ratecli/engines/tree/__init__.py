"""The classical lattices, as the textbooks build them."""
