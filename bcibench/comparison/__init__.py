"""Ranking finished runs: their paired tests, tables, figures and the HTML report."""
