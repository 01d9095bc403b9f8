$schema: https://json-schema.org/draft/2020-12/schema
description: How the work is dealt to jobs. No result depends on it.
type: object
additionalProperties: false
properties:
  hours:
    description: >-
      Hours of coincident data in a job, however scattered. A run may have at most 10,000 jobs.
    type: number
    minimum: 0.001
    maximum: 10000
    default: 12
