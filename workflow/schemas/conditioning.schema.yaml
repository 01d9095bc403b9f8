description: How strain is resampled, gated and whitened.
type: object
additionalProperties: false
properties:
  sample_rate:
    description: Rate of the whitened data, in Hz. The search reaches half of it, unless `search.band` or the preset `paper` ends lower.
    type: integer
    enum: [256, 512, 1024, 2048, 4096, 8192]
    default: 2048
  highpass:
    description: Frequency below which strain is discarded, in Hz.
    type: number
    minimum: 1
    maximum: 2048
    default: 20
  fft_length:
    description: >-
      Length of each transform of the spectrum, and of the whitening filter, in seconds. Longer ones resolve narrower
      lines. Three quarters of it is lost at each end of a segment, and a segment must be 8 times as long.
    type: integer
    enum: [2, 4, 8, 16]
    default: 2
  block:
    description: Seconds that share one spectrum and one set of thresholds. Shorter blocks follow faster drift, with a noisier spectrum.
    type: integer
    minimum: 64
    maximum: 512
    default: 256
  gate_threshold:
    description: >-
      Whitened amplitude, in standard deviations, above which a transient is gated: the seconds around it are dead
      time, though it is still searched itself. Nothing with a lower SNR than this is ever gated. `null` turns automatic gating off.
    type: [number, "null"]
    minimum: 10
    default: 1000
  keep_whitened:
    description: Also save the whitened strain as gwpy reads it (0.7 GB a day for each detector).
    type: boolean
    default: false
