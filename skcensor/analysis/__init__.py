"""Comparison, goodness of fit, simulation studies and planning. Import them from `skcensor`."""
