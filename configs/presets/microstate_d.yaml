# Spend more time in microstate D. Needs 8 or more electrodes with 10-05 names.
format_version: 1
updates_per_second: 32
models: []
microstates: k4
features:
  - {measure: microstate}
feedback:
  protocol: microstate_d
  conditions:
    share: {microstate: D, smoothing: 0.25, threshold: {rate: 0.3}}
