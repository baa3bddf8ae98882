"""The functions that `import bcibench` offers, and that the commands call."""
