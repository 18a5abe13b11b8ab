"""Gaussian convolution from one exercise date to the next, in one or two factors."""
