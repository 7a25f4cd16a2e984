"""Likelihoods, intervals and posteriors, as functions on batches. Private."""
