# @package _global_
# Band power, connectivity and movement potentials that change with practice and performance (Sultana 2023).
analysis:
  name: learning
  _target_: bcibench.analysis.learning.Learning
  unit: auto  # what a block is: session, run, trials (optimistic), or auto: sessions if there are 6, else runs
  block_size: 5  # trials in a block, for unit=trials
  measures: [power, dtf, mrcp]  # regional band power, directed transfer function, movement-related potential
  performance_path: null  # a CSV file with a value per block; null takes the held-out decoding accuracy
  performance_column: performance  # the column of that file with the values
  higher_is_better: true  # false for values such as lap times
  group_column: group  # the column of that file, or of the participants table, with groups to compare; null compares none
  reject: null  # leave out trials with more microvolts peak to peak in any second, such as 200; null keeps all
  order: 10  # of the autoregressive model behind dtf
