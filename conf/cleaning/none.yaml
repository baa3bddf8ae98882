# No cleaning. A run still names flat and wild channels.
name: none
