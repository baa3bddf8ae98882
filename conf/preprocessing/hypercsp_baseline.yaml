# Falcon-Caro's setting for the CSP that she sets against hyperCSP: the same, with the average reference.
defaults:
  - hypercsp_published
  - _self_
name: hypercsp_baseline
reference: average
