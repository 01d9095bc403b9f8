description: How the ranking learns from the run's own slides, and from injections made only for that.
type: object
additionalProperties: false
properties:
  adapt:
    description: Whether it does. If `null`, in runs of 6 hours or more, and whenever a setting below is given.
    type: [boolean, "null"]
    default: null
  injections:
    description: How many to train on. If `null`, 100 for each hour, from 1,500 to 20,000. One fits in every 3 s, up to 680 a chunk.
    type: [integer, "null"]
    minimum: 100
    maximum: 200000
    default: null
  populations:
    description: >-
      Sources to tune the search for, each written as in `injections.populations`. Only their shapes count. The search then
      sees other signals less far, and the report says so.
    type: array
    maxItems: 100
    default: []
    items:
      $ref: "injections.schema.yaml#/properties/populations/items"
