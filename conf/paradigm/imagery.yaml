# Imagined or real movement, and other cued tasks that change a rhythm's power for a few seconds.
name: imagery
