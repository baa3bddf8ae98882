# Leave trials that are already cut as they were stored: no filter, no new reference, the whole epoch.
defaults:
  - mu_beta
  - _self_
name: none
band: null
reference: null
epoch: null  # the stored epoch; in a continuous recording, the duration of its events
