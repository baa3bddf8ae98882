"""Control experiments that say whether a score can be trusted."""
