output: out
start: 1400000000
end: 1400000096
seed: 3
detectors:
  H1: {strain: simulate, auxiliary: {triggers: simulate}}
  L1: {strain: simulate}
simulation:
  hardware_injection_interval: 40
  bursts: [{kind: sine_gaussian, frequency: 153, q: 9, hrss: 1.0e-21, times: [1400000050.5], ra: 2.0, dec: 0.7}]
targets: inputs/targets.csv
targeted: {trials: 500}
network: {slides: 200}
injections:
  count: 40
  hrss: [2.0e-23, 3.0e-21]
  waveforms: [{kind: gaussian, duration: 0.0025}]
  populations:
    - {kind: merger, mass1: [25, 35], mass2: 30, count: 20}
    - {kind: sine_gaussian, frequency: 153, q: 9, count: 20}
report: {followups: 1, candidates: 5}
