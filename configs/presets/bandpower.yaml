# A first pipeline for your own data: band power on whatever electrodes the recordings share,
# through the live engine. A model trained with it answers after 4 s, and follows changes quickly.
format_version: 1
name: bandpower

features:
  - {measure: power, window: 4, kinds: [log, relative], overall: true}

training:
  estimator: ridge
  smoothing: 4
