# Microstates A to D against components of several tests, at baseline and after an intervention.
# Give one --target for each test. The columns `session` and `group` tell before from after, and
# trained from control; --time and --group name others.
format_version: 1
name: khanna2016

preprocessing:
  - {step: noisy_channels, bad_share: 0.1}  # stands in for inspection by eye
  - {step: exclude, max_bad_channels: 2}
  - {step: notch, frequency: 60}
  - {step: filter, highpass: 1, lowpass: 100, design: butterworth, order: 2}
  - {step: ica, remove: [eye, muscle, channel]}
  - {step: interpolate}
  - {step: reference}
  # The thesis gives no threshold for "persistent artifact"; these two steps stand in for it.
  - {step: reject, epoch: 3, threshold: 150}
  - {step: exclude, max_removed_share: 0.5}

signal: {sfreq: 500, highpass: 1, lowpass: 100}

features:
  - measure: microstate
    parts: [peak_duration, peak_frequency, peak_coverage, peak_run, peak_transition, peak_rate]
    min_correlation: 0  # raise it to leave maps unlabelled that resemble no class

# The thesis fits maps apart for each group and time: `separately_for: [group, session]`.
# Their differences then pass for effects of the intervention, so here everyone shares one set.
group_maps: {classes: 4, method: taahc, criteria: true}

study:
  title: Microstates and ability, before and after an intervention
  after: Khanna 2016
  group: group
  time: session
  covariates: [sex, age, education, stimulation]
  analyses:
    - {analysis: components, name: gf}
    - {analysis: microstates}
    - {analysis: descriptives, features: microstate.*}
    - analysis: correlations
      title: Correlations at baseline
      families: {Microstate properties: microstate.*}
      partial: false
      correction: bonferroni
    - {analysis: ancova, features: microstate.*, correction: bonferroni}
    - {analysis: tanova, permutations: 5000}
    - {analysis: change_correlations, features: microstate.*, correction: bonferroni}

training: {estimator: ridge}
