$schema: https://json-schema.org/draft/2020-12/schema
description: A search.
type: object
additionalProperties: false
required: [detectors]
properties:
  output:
    description: Folder for the results. Relative paths, here and below, start at the working directory.
    type: string
    minLength: 1
    default: results
  start:
    description: First time to search, as GPS seconds or a UTC date. By default, where the files or segments begin.
    type: [number, string, "null"]
    default: null
  end:
    description: End of the search, as GPS seconds or a UTC date. By default, where the files or segments end.
    type: [number, string, "null"]
    default: null
  event:
    description: Name of a GWOSC event, such as GW150914. Without `start` and `end`, the time around it is searched.
    type: [string, "null"]
    default: null
  seed:
    description: Seed of the simulated data and of the injections.
    type: integer
    minimum: 0
    default: 0
  blind:
    description: Keep everything about zero lag out of the report, the tables and the logs.
    type: boolean
    default: false
  readers:
    description: Python modules or `.py` files that register further formats with gwpy. The planner and the jobs import them.
    type: array
    items: {type: string, minLength: 1}
    default: []
  columns:
    description: >-
      How to read a table's columns where the file leaves a doubt, by the file's name or a glob:
      `{bursts.csv: {time: mjd_inf, error: radius (arcmin)}}`. A message that raises a doubt shows the lines to add.
    type: object
    additionalProperties:
      type: object
      additionalProperties: {type: [string, "null"], maxLength: 400}
    default: {}
  detectors:
    description: Two to five detectors at two or more sites, by name (H1, L1, V1, K1, G1, ...), in any order.
    type: object
    minProperties: 2
    maxProperties: 5
    additionalProperties:
      $ref: detector.schema.yaml
  targets:
    $ref: targets.schema.yaml
  targeted:
    $ref: targeted.schema.yaml
  data_quality:
    $ref: data_quality.schema.yaml
  gwosc:
    $ref: gwosc.schema.yaml
  conditioning:
    $ref: conditioning.schema.yaml
  search:
    $ref: search.schema.yaml
  network:
    $ref: network.schema.yaml
  training:
    $ref: training.schema.yaml
  vetoes:
    $ref: vetoes.schema.yaml
  simulation:
    $ref: simulation.schema.yaml
  injections:
    $ref: injections.schema.yaml
  limits:
    $ref: limits.schema.yaml
  reconstruction:
    $ref: reconstruction.schema.yaml
  report:
    $ref: report.schema.yaml
  jobs:
    $ref: jobs.schema.yaml
  paper:
    $ref: paper.schema.yaml
  record:
    $ref: record.schema.yaml
