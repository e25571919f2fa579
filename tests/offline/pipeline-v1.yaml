format_version: 1
name: small
preprocessing:
  - {step: filter, highpass: 1, lowpass: 40}
  - {step: reference}
  - {step: reject, threshold: 150}
  - {step: exclude, max_removed_share: 0.5}
features:
  - {measure: power, bands: [alpha]}
  - {measure: microstate, parts: [coverage]}
group_maps: {classes: 4, restarts: 3}
study:
  analyses:
    - {analysis: correlations, families: {Alpha: "power.alpha.{channel}"}}
