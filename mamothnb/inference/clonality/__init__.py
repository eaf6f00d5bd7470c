"""The parts of `log_likelihood` and `estimate`: samples, the hidden chain, the curve and its calibration."""
