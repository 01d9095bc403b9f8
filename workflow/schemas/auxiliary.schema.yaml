description: >-
  This detector's auxiliary channels, from which vetoes are chosen. Give `series`, `triggers` or both; the `vetoes`
  section says how the choice is made.
type: object
additionalProperties: false
properties:
  series:
    description: >-
      Files of time series (paths, globs, folders or cache files), which are searched for triggers at their own sample
      rates; or `simulate`.
    type: array
    items: {type: string, minLength: 1}
    default: []
  triggers:
    description: >-
      Trigger tables (paths, globs, folders or cache files) as Omicron's HDF5 or ROOT, `sngl_burst` XML or CSV; or `simulate`, which skips
      the time series and is much quicker.
    type: array
    items: {type: string, minLength: 1}
    default: []
  channels:
    description: The channels to use, as names or patterns such as `PEM-*`. All that the files hold if empty.
    type: array
    items: {type: string, minLength: 1}
    default: []
  cluster_window:
    description: A trigger in a table is dropped if its channel has a louder one within this many seconds.
    type: number
    minimum: 0
    maximum: 1
    default: 0.1
  unsafe:
    description: Names or patterns of channels that must never veto. Those that are the strain, or its sources, never do.
    type: array
    items: {type: string, minLength: 1}
    default: []
  injections:
    description: >-
      Segment files with the times of hardware injections, to test safety on. They add to those that the data's own
      flags give.
    type: array
    items: {type: string, minLength: 1}
    default: []
  fixed:
    description: Vetoes fixed by hand, applied before the first round.
    type: array
    maxItems: 1000
    default: []
    items:
      type: object
      additionalProperties: false
      required: [channel, threshold, window]
      properties:
        channel: {description: The channel's name., type: string, minLength: 1}
        threshold: {description: The least SNR of the triggers that veto., type: number, minimum: 0}
        window: {description: "The full width vetoed about each trigger, in seconds.", type: number, exclusiveMinimum: 0, maximum: 60}
