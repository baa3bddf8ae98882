# Another name for inter_session, under which its runs are stored.
defaults: [inter_session]
