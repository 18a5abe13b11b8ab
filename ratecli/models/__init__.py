"""Interest-rate models: one file each, listed in the registry."""
