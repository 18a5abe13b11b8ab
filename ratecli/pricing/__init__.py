"""What prices a trade: the curves, vols or a model; and which calibration it gets."""
