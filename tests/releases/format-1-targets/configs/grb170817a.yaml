# Was there a burst from the short gamma-ray burst 170817A? Three hours of data are fetched from the Gravitational Wave
# Open Science Center. The window holds GW170817, whose long inspiral is no burst that this search is made for.
output: results/grb170817a

targets:
  # Fermi's trigger, and the position and distance of the kilonova in NGC 4993.
  - name: GRB 170817A
    time: 2017-08-17 12:41:06.47
    window: [-600, 60]
    ra: 13:09:48.09
    dec: -23:22:53.3
    distance_mpc: 40

detectors:
  H1: {strain: gwosc}
  L1: {strain: gwosc}
  V1: {strain: gwosc}

# A jet that points at us has its axis towards us, so its waves are circularly polarized.
injections:
  count: 1200
  hrss: [2.0e-23, 2.0e-21]
  waveforms:
    - {kind: sine_gaussian, frequency: 70, q: 9, polarization: circular}
    - {kind: sine_gaussian, frequency: 150, q: 9, polarization: circular}
    - {kind: sine_gaussian, frequency: 300, q: 9, polarization: circular}

report:
  title: GRB 170817A
