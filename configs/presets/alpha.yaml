# Alpha up-training that needs no set-up. The threshold adapts so that half of the time is rewarded.
format_version: 1
updates_per_second: 32
models: []
microstates: null
features:
  - {measure: power}
feedback:
  protocol: alpha
  conditions:
    alpha: {band: [8, 12], channels: [P4], substitute: true}
