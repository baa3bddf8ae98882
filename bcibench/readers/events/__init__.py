"""Markers, labels and the classes that they stand for."""
