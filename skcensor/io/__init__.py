"""Samples from files, and fitted estimators to and from files."""
