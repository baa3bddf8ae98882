"""The result folder, its tables and figures, and the drawing style."""
