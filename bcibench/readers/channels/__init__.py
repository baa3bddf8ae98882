"""Channels: which are EEG, their names and their unit."""
