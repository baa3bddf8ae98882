"""File formats to recordings. The way in is `recordings.read_recordings`."""
