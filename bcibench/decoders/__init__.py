"""Saved decoders and their replay."""
