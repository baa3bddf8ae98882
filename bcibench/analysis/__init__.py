"""Analyses that are not a classification score, with their tables and figures."""
