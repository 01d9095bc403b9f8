# One simulated observing period, with what the results section of a paper needs. The tutorial combines two of these.
output: results/april
start: 2019-04-01 00:00
end: 2019-04-01 01:00

detectors:
  H1: {strain: simulate}
  L1: {strain: simulate}
simulation: {preset: o3}

injections:
  # The field's standard set. Each waveform's range of amplitudes is found from the noise.
  waveforms: [short]
  count: 1100
  populations:
    - {kind: merger, mass1: [20, 40], mass2: [20, 40], count: 150}
  # Standard deviations of the calibration: a fraction, radians and seconds.
  errors:
    H1: {amplitude: 0.05, phase: 0.05, timing: 1.0e-5}
    L1: {amplitude: 0.05, phase: 0.05, timing: 1.0e-5}

report:
  title: An all-sky search of simulated data
  followups: 1
