"""Cohort jobs: the cost of thiele2023's features, and how `extract` grows with the cohort.

Run as: python benchmarks/cohort.py [--recordings 8]. It uses synthetic recordings and an empty cache.
"""
