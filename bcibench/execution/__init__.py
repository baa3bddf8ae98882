"""From jobs to result folders: what is reused, the plan of the rest, and who carries it out."""
