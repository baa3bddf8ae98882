# Another name for inter_subject, under which its runs are stored.
defaults: [inter_subject]
