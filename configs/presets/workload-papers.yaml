# The pipeline behind the shipped model `workload-papers`: the batch preprocessing of Dreszer et al.,
# with ICA, and the papers' features alone. The windows are cut to 20 s, to be of use live.
format_version: 1
extends: dreszer2020
name: workload-papers

features:
  - {measure: mmse, window: 20, sets: [F, P], parts: [auc, max_slope, avg_ent], differences: true}
  - {measure: microstate, window: 20, hop: 5, parts: [coverage, duration, frequency, gev]}
  - {measure: dfa, window: 20, channels: []}
  - {measure: plv, window: 20}

group_maps: {classes: 4, restarts: 20, max_peaks: 2000}
study: null

training:
  estimator: ridge
  cutoff: 35
  smoothing: 8
  folds: 8
