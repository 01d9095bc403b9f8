# The first detection: 1024 s either side of GW150914, fetched from the Gravitational Wave Open Science Center.
output: results/gw150914
event: GW150914

detectors:
  H1: {strain: gwosc}
  L1: {strain: gwosc}

report:
  title: Around GW150914
