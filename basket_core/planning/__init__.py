"""Constraints become designs: the design search, calibration, sample size and sweeps."""
