# A search of your own files. Relative paths start at the folder where you run the command.
output: results/search

detectors:
  H1:
    strain: "data/H-H1_*.hdf5" # a path, a glob, a list, or a LAL cache file; HDF5, GWF or text
    # channel: H1:GDS-CALIB_STRAIN   # only if the files hold several
    # segments: H1-observing.txt     # search only this time
    # vetoes: [H1-category2.txt]     # drop the events of this time
    # band_vetoes: [[59, 61]]        # Hz
  L1:
    strain: "data/L-L1_*.hdf5"

# start: 2015-09-14 09:00:00   # UTC or GPS; by default, all that the files cover
# end: 2015-09-14 10:00:00
# blind: true                  # hide zero lag until you set this to false

# injections:
#   count: 1000                # simulated signals, for efficiency curves and limits by waveform
