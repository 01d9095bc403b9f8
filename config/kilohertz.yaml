# Both searches up to 4 kHz, where supernovae and the remnants of neutron-star mergers radiate. Simulated data.
# `conditioning.sample_rate` alone sets the band. Real strain must be sampled at least as fast: GWOSC's 16 kHz files are.
output: results/kilohertz
start: 1400000000
end: 1400000400

conditioning:
  sample_rate: 8192
network:
  chunk: 512 # the long search's memory grows with the chunk and the rate

detectors:
  H1: {strain: simulate}
  L1: {strain: simulate}

simulation:
  sample_rate: 8192
  bursts:
    - {kind: ringdown, frequency: 2900, duration: 0.02, polarization: circular, hrss: 1.5e-21, times: [1400000100]}
    - {kind: spin_down, frequency: 2500, tau: 100, duration: 30, polarization: circular, hrss: 2.0e-21, times: [1400000250]}
