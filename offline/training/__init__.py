"""Trains a model on a cohort, and tests it on people that it has not seen."""
