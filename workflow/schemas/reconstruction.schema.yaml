$schema: https://json-schema.org/draft/2020-12/schema
description: The fit of each followed-up candidate's sky position and waveform.
type: object
additionalProperties: false
default: {}
properties:
  calibration_error:
    description: >-
      One standard deviation of each site's fractional error in amplitude, and of its error in phase in radians.
      It widens the sky maps and the waveforms' error bands.
    type: number
    minimum: 0
    maximum: 0.5
    default: 0.03
