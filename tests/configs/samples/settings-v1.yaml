# Settings of format version 1. Every later release must read this file as it stands.
format_version: 1
extends: classroom
signal: {highpass: 0.5, lowpass: 35, notch: 50}
updates_per_second: 32
models: [workload]
features:
  - {measure: power, bands: {smr: [12, 15]}, channels: [C3, C4]}
  - {measure: mmse, sets: [networks]}
source: {unit: uV}
roster: true
participants:
  owl: {stream: Muse, source_id: Muse00A1}
  fox: {host: desk-2, device: openbci-cyton, exclude: [Fp1]}
publish: tcp://127.0.0.1:6000
dashboard: false
