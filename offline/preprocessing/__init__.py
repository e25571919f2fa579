"""Batch preprocessing in MNE, step by step as a pipeline lists it."""
