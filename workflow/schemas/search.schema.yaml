description: The TFCLUSTERS detector. A setting left at `null` takes the preset's value, listed in docs/method.md.
type: object
additionalProperties: false
properties:
  preset:
    description: "`default` merges several resolutions; `paper` is the single resolution of Sylvestre (2002)."
    type: string
    enum: [default, paper]
    default: default
  resolutions:
    description: Pixel durations in seconds, each a power of two from 1/1024 to 1, such as 0.03125.
    type: [array, "null"]
    items: {type: number, exclusiveMinimum: 0}
    minItems: 1
    maxItems: 11
    default: null
  offsets:
    description: Number of evenly shifted time grids at each resolution.
    type: [integer, "null"]
    enum: [1, 2, 4, null]
    default: null
  window:
    description: Window of each transform. Only `boxcar` without overlap gives the independent pixels that the theory needs.
    type: string
    enum: [boxcar, hann, hamming, blackman, cosine, tukey]
    default: boxcar
  overlap:
    description: Fraction by which successive transforms overlap.
    type: number
    enum: [0, 0.5, 0.75]
    default: 0
  p:
    description: Probability that a noise pixel is black; at most 0.3, above which clusters run together.
    type: [number, "null"]
    exclusiveMinimum: 0
    default: null
  rate:
    description: >-
      Events a second wanted at each site in Gaussian noise, in Hz. It sets `p`; give one or the other. It turns `sweeps`
      off unless that is set, since their events would come on top.
    type: [number, "null"]
    exclusiveMinimum: 0
    maximum: 20
    default: null
  sigma:
    description: Size, in pixels, from which a cluster is accepted alone.
    type: [integer, "null"]
    minimum: 1
    maximum: 32
    default: null
  delta:
    description: >-
      Greatest distances, in pixels, at which clusters smaller than `sigma` are linked: `sigma (sigma - 1) / 2` entries, for
      the sizes 1-1, 1-2, ..., 2-2, 2-3, ... If you change `sigma` and leave this out, nothing is linked.
    type: [array, "null"]
    items: {type: integer, minimum: 0, maximum: 64}
    default: null
  alpha:
    description: Fraction of noise clusters of each size that the threshold on summed power removes.
    type: [number, "null"]
    minimum: 0
    exclusiveMaximum: 1
    default: null
  min_power:
    description: Size-independent threshold on a cluster's summed excess power, in units of a pixel's mean noise power.
    type: [number, "null"]
    minimum: 0
    default: null
  band:
    description: Lowest and highest frequency searched, in Hz. The default preset goes from 24 Hz to half of `conditioning.sample_rate`.
    type: [array, "null"]
    items: {type: number, minimum: 0}
    minItems: 2
    maxItems: 2
    default: null
  sweeps:
    description: Also look for chirps, rising or falling, that are too thinly spread to make a cluster.
    type: [boolean, "null"]
    default: null
  follow_noise:
    description: Turn down the bands in which noise swells for seconds, or through which a line wanders.
    type: [boolean, "null"]
    default: null
