$schema: https://json-schema.org/draft/2020-12/schema
description: >-
  Times and places at which to look for a burst: a list, or the path of a catalogue. With targets, only
  the data around them is searched, and `start` and `end` are not needed.
type: [array, string]
default: []
maxItems: 5000
items:
  type: object
  additionalProperties: false
  required: [time]
  properties:
    name:
      description: Its name in the outputs. Without one, its UTC time.
      type: [string, "null"]
    time:
      description: When it was seen at the Earth, as GPS seconds, a UTC date, or text such as `MJD 57982.5285` or `2017-08-17 12:42:15.65 TT`.
      type: [number, string]
    window:
      description: The start and end of the on-source window, in seconds from `time`. By default, `targeted.window`.
      type: [array, "null"]
      items: {type: number}
      minItems: 2
      maxItems: 2
    ra_deg:
      description: Right ascension (J2000), degrees. Without a position or a map, the whole sky is searched.
      type: [number, string, "null"]
    dec_deg:
      description: Declination, degrees.
      type: [number, string, "null"]
    ra:
      description: In place of `ra_deg`, in hours, as in `13:09:48.1` or `13h09m48.1s`.
      type: [number, string, "null"]
    dec:
      description: In place of `dec_deg`, as in `-23:22:53` or `-23d22m53s`.
      type: [number, string, "null"]
    error_deg:
      description: The radius that holds the source with a chance of 68 %, degrees.
      type: [number, "null"]
      minimum: 0
      maximum: 180
    skymap:
      description: In place of a position, a HEALPix FITS file of probabilities that is flat, partial or multi-order.
      type: [string, "null"]
      minLength: 1
    distance_mpc:
      description: Its distance, for the limit on its energy.
      type: [number, "null"]
      exclusiveMinimum: 0
