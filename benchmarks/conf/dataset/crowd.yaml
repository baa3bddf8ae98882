# Simulated people of 64 channels, for timing.
name: crowd
_target_: benchmarks.many_people.Crowd
n_subjects: 11
