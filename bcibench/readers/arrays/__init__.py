"""MAT and NumPy files."""
