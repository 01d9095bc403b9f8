"""What users bring to simulate: waveforms, spectra and tables of injections."""
