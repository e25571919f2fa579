# Multivariate multiscale entropy of nine sets of electrodes against fluid intelligence.
# Give one --target for each test: several are reduced to their general factor.
format_version: 1
name: dreszer2020

preprocessing:
  - {step: resample, sfreq: 256}
  - {step: filter, highpass: 1}
  - step: spectral_outliers
    limits: [{band: [0, 5], deviations: 5}, {band: [5, 40], deviations: 2.5}]
  - {step: reject, threshold: 444}
  - {step: filter, lowpass: 40}
  - {step: reference}
  - {step: reject, threshold: 222}
  - {step: ica, remove: [eye, channel]}  # ICLabel stands in for ADJUST, which finds these two kinds
  - {step: interpolate}
  - {step: reject, threshold: 111}

signal: {sfreq: 256, highpass: 1, lowpass: 40}

features:
  - {measure: mmse, sets: [channel_sets], parts: [auc, max_slope, avg_ent], differences: true}

study:
  title: Resting EEG complexity and ability
  after: Dreszer et al. 2020
  group: sex
  factors:
    part: [auc, max_slope, avg_ent]
    set: [F, FL, FR, C, P, PL, PR, ML, MR]
    area: [F, M, P]
    side: [L, R]
  analyses:
    - {analysis: general_factor, name: gf}
    - {analysis: curves, places: "{set}"}
    - {analysis: pls, features: "mmse.{part}.*", rule: first_minimum, bootstraps: 10000}
    - analysis: anova
      title: Differences between sets of electrodes
      features: ["mmse.auc.{set}", "mmse.max_slope.{set}", "mmse.avg_ent.{set}"]
    - analysis: anova
      title: Lateralisation
      features: ["mmse.auc.{area}{side}", "mmse.max_slope.{area}{side}", "mmse.avg_ent.{area}{side}"]

training: {estimator: pls}
