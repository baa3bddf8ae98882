# No cleaning. A run still names flat and noisy channels.
name: none
