"""The cached trials of a study, and its design."""
