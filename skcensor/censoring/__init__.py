"""Censored samples and the test designs that produce them. Import them from `skcensor`."""
