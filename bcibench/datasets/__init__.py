"""Which recordings make up a study: users' own files, public data sets and simulators."""
