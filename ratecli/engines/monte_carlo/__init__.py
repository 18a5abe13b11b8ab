"""Simulation, with early exercise by regression."""
