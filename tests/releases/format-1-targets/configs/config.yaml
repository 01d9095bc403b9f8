# The demo: two simulated detectors with lines and glitches, three hidden bursts, and no need of a network.
# `tfclusters init --example files` writes a config for your own data.
output: results/demo
start: 1400000000
end: 1400002000
seed: 2

detectors:
  H1: {strain: simulate, auxiliary: {series: simulate}}
  L1: {strain: simulate, auxiliary: {series: simulate}}

simulation:
  # An auxiliary channel witnesses the first kind, so the search can veto them.
  glitches:
    - {kind: blip, rate: 0.02, snr: [10, 100], witnessed: true}
    - {rate: 0.003, snr: [6, 100]}
  # One channel picks up the strain itself. Hardware injections give it away, and it is barred.
  unsafe_channels: 1
  hardware_injection_interval: 200
  # What the search should find.
  bursts:
    - {kind: merger, masses: [35, 30], hrss: 3.0e-22, times: [1400000400.3]}
    - {kind: sine_gaussian, frequency: 153, q: 9, polarization: circular, hrss: 1.2e-22, times: [1400001000.7]}
    - {kind: white_noise_burst, band: [100, 200], duration: 0.1, hrss: 2.0e-22, times: [1400001600.2]}

# Signals added afterwards, one at a time, to measure how loud a burst must be.
injections:
  count: 300
  hrss: [1.0e-23, 3.0e-21]
  waveforms:
    - {kind: sine_gaussian, frequency: 153, q: 9}
    - {kind: white_noise_burst, band: [100, 200], duration: 0.1}

report:
  title: Demo on simulated data
  followups: 3
