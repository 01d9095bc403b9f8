$schema: https://json-schema.org/draft/2020-12/schema
description: How `targets` are searched.
type: object
additionalProperties: false
default: {}
properties:
  window:
    description: The on-source window of a target that has none, in seconds from its time. The default is usual for gamma-ray bursts.
    type: array
    items: {type: number}
    minItems: 2
    maxItems: 2
    default: [-600, 60]
  off_source:
    description: >-
      Seconds either side of a window that give its trials. If `null`, 8 windows' length, between 1024 and 5400 s, and
      never less than one window's.
    type: [number, "null"]
    minimum: 8
    maximum: 10000000
    default: null
  trials:
    description: Off-source trials wanted for each target, as far as `network.slides` allows. The least p-value is one over their number.
    type: integer
    minimum: 100
    maximum: 1000000
    default: 10000
