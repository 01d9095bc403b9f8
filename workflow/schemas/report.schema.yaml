$schema: https://json-schema.org/draft/2020-12/schema
description: What the report and the candidate tables show.
type: object
additionalProperties: false
default: {}
properties:
  title:
    description: Heading of the report.
    type: string
    minLength: 1
    maxLength: 200
    default: Search for gravitational-wave bursts
  candidates:
    description: How many of the most significant candidates are listed.
    type: integer
    minimum: 1
    maximum: 10000
    default: 100
  followups:
    description: >-
      How many of the top candidates get a figure, a sky map and a waveform. As many of the loudest background events
      get a figure.
    type: integer
    minimum: 0
    maximum: 50
    default: 5
