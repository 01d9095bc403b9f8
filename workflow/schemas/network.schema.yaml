description: Coincidence, ranking and time slides.
type: object
additionalProperties: false
properties:
  window:
    description: Seconds allowed between two sites' events beyond their extents and the light travel time.
    type: number
    minimum: 0
    maximum: 0.5
    default: 0
  cluster_window:
    description: Of candidates closer than this many seconds, only the best is kept.
    type: number
    minimum: 0
    maximum: 4
    default: 0.5
  ranking:
    description: "`coherent` weighs what the sites saw together with a trained model; `incoherent` adds the events' strengths."
    type: string
    enum: [coherent, incoherent]
    default: coherent
  min_strength:
    description: >-
      Least summed strength (about half the squared network SNR) of a pair of sites that is ranked. Lowering it lists
      weaker candidates, and costs about twice the time for each unit. If `null`, 26, or down to 21 in short runs.
    type: [number, "null"]
    minimum: 0
    maximum: 100
    default: null
  slides:
    description: Time slides wanted in each chunk. The background's live time is about this many times the search's.
    type: integer
    minimum: 1
    maximum: 100000
    default: 4000
  slide_step:
    description: Least difference between two slides' offsets, in seconds. A chunk holds about its length over this many slides.
    type: number
    minimum: 0.1
    maximum: 60
    default: 0.1
  chunk:
    description: Length of the circle on which slides turn, in seconds.
    type: integer
    minimum: 64
    maximum: 8192
    default: 2048
