$schema: https://json-schema.org/draft/2020-12/schema
description: One detector's data.
type: object
additionalProperties: false
properties:
  strain:
    description: >-
      A path, glob, folder or LAL cache file, or a list of those; `gwosc` to fetch open data; a channel name such as
      `H1:GDS-CALIB_STRAIN` for gwpy to find; or `simulate`. Only `tfclusters plan` can do without it.
    type: [string, array, "null"]
    default: null
    minLength: 1
    minItems: 1
    items:
      type: string
      minLength: 1
  channel:
    description: Name of the strain channel. Needed only when the files hold more than one candidate.
    type: [string, "null"]
    default: null
  scale:
    description: >-
      A factor that turns the samples into strain: `1/3995` for LIGO's metres, or 1.694066e-21 for PyCBC's strain times
      2^69.
    type: number
    exclusiveMinimum: 0
    default: 1
  units:
    description: >-
      `whitened` for data that is whitened already, which gives no hrss and takes no injections. `strain` turns the refusal
      of an unheard-of noise level into a warning. By default both are told from the spectrum.
    enum: [strain, whitened, null]
    default: null
  segments:
    description: A segment file, or a list of them. Only time inside their segments is used.
    type: array
    items:
      type: string
    default: []
  vetoes:
    description: Segment files of time whose events are dropped, and which leaves the live time.
    type: array
    items:
      type: string
    default: []
  gates:
    description: Gating files, with rows of centre time, half-width of zeros and taper length, in seconds.
    type: array
    items:
      type: string
    default: []
  flags:
    description: Files with the segments of the flags that `data_quality.veto_definer` names.
    type: array
    items:
      type: string
    default: []
  band_vetoes:
    description: Bands that give no black pixels, as `[[low, high], ...]` in Hz.
    type: array
    items:
      type: array
      minItems: 2
      maxItems: 2
      items:
        type: number
        minimum: 0
    default: []
  p:
    description: >-
      This detector's black-pixel probability, in place of `search.p` or `search.rate`: a number, or
      `[[Hz, p], ...]` for one that varies with frequency.
    type: [number, array, "null"]
    exclusiveMinimum: 0
    exclusiveMaximum: 1
    minItems: 1
    items:
      type: array
      minItems: 2
      maxItems: 2
      items:
        type: number
        minimum: 0
    default: null
  auxiliary:
    $ref: auxiliary.schema.yaml
