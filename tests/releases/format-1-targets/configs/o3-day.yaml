# One day of the third observing run with three detectors, from open data (up to 8 GB). It holds GW190521.
output: results/o3-day
start: 2019-05-21 00:00:00 # UTC, or GPS seconds
end: 2019-05-22 00:00:00

detectors:
  H1: {strain: gwosc}
  L1: {strain: gwosc}
  V1: {strain: gwosc}

gwosc:
  cache: gwosc_cache # other runs may share it

data_quality:
  category: 2 # GWOSC's burst flags; hardware injections are vetoed too

injections:
  count: 2000 # of the five default waveforms

limits:
  far_per_year: 12 # count what is rarer than one false alarm a month

jobs:
  hours: 6

# Look at the background and the efficiency first. Then set this to false, and run again to open the box.
blind: true
