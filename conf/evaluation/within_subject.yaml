# Another name for intra_subject, under which its runs are stored.
defaults: [intra_subject]
