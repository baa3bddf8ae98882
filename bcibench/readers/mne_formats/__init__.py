"""The formats that MNE reads, and its objects."""
