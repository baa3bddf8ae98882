"""`bcibench inspect`: what a folder holds, and the study that it probably is."""
