description: Simulated signals added to the strain, to measure the search's efficiency.
type: object
additionalProperties: false
properties:
  count:
    description: >-
      How many of `waveforms`, in all. They take turns; a few hundred of each give a smooth efficiency curve. With
      `targets` it is for each of them, and 2000 if it is left out, or as many as fit in a million.
    type: integer
    minimum: 0
    maximum: 1000000
    default: 0
  hrss:
    description: >-
      Lowest and highest root-sum-square strain at the Earth, Hz^-1/2. Amplitudes are log-uniform between them. The range
      should reach from never found to always found.
    type: array
    items: {type: number, exclusiveMinimum: 0, maximum: 1.0e-15}
    minItems: 2
    maxItems: 2
    default: [1.0e-23, 1.0e-20]
  waveforms:
    description: The waveforms. Each gets its own efficiency curve and limits.
    type: array
    minItems: 1
    maxItems: 100
    default:
      - {kind: sine_gaussian, frequency: 70, q: 3}
      - {kind: sine_gaussian, frequency: 153, q: 9}
      - {kind: sine_gaussian, frequency: 235, q: 100}
      - {kind: sine_gaussian, frequency: 849, q: 9}
      - {kind: white_noise_burst, band: [100, 200], duration: 0.1}
    items:
      type: object
      additionalProperties: false
      required: [kind]
      properties:
        kind:
          description: >-
            The family, and the settings that it takes. `sine_gaussian`: `frequency`, `q`, `polarization`.
            `gaussian`: `duration`. `white_noise_burst`: `band`, `duration`, `edges`. `ringdown`: `frequency`, `duration`,
            `polarization`. `merger`: `masses`, `spins`, `low_frequency`. `file`: `file`, `at_kpc`, `unit`, `highpass`.
          enum: [sine_gaussian, gaussian, white_noise_burst, ringdown, merger, file]
        name: &name
          description: Its name in the outputs. Without one it is made from the parameters, such as `SG153Q9`.
          type: string
          minLength: 1
          maxLength: 64
        hrss:
          description: This waveform's own range, in place of `injections.hrss`.
          type: array
          items: {type: number, exclusiveMinimum: 0, maximum: 1.0e-15}
          minItems: 2
          maxItems: 2
        frequency: &frequency
          description: Central frequency, Hz.
          type: number
          minimum: 10
          maximum: 8000
        q: &q
          description: Quality factor.
          type: number
          minimum: 1
          maximum: 1000000
        duration: &duration
          description: >-
            Seconds: tau in a Gaussian's exp(-t^2/tau^2) or a ringdown's exp(-t/tau), or the length of a noise burst.
          type: number
          minimum: 5.0e-5
          maximum: 50
        band: &band
          description: Lowest and highest frequency of a noise burst, Hz.
          type: array
          items: {type: number, minimum: 1, maximum: 8000}
          minItems: 2
          maxItems: 2
        edges: &edges
          description: Of a noise burst's band. `gaussian`, as in lalsuite, if left out. With `sharp` the band is flat.
          enum: [gaussian, sharp]
        polarization: &polarization
          description: "`linear` if left out. `elliptical` is a rotating source at a random inclination."
          enum: [linear, elliptical, circular]
        masses:
          description: The black holes' redshifted masses, in solar masses.
          type: array
          items: {type: number, minimum: 3, maximum: 500}
          minItems: 2
          maxItems: 2
        spins:
          description: Their dimensionless spins along the orbit's axis. Zero if left out.
          type: array
          items: {type: number, minimum: -0.99, maximum: 0.99}
          minItems: 2
          maxItems: 2
        low_frequency: &low_frequency
          description: The frequency from which a merger is at full amplitude, Hz. 20 if left out.
          type: number
          minimum: 5
          maximum: 200
        file: &file
          description: A file of time (s), plus and, unless it is linearly polarized, cross.
          type: string
        at_kpc: &at_kpc
          description: The file holds the strain at this distance, in kpc. Its range and rate then follow from that.
          type: number
          minimum: 1.0e-6
          maximum: 1.0e+8
        unit: &unit
          description: The file holds strain times distance, in this unit. Its range and rate then follow from that.
          enum: [cm]
        highpass: &highpass
          description: >-
            Frequency in Hz below which the file's waveform is filtered out, before its hrss is taken. Without it,
            `injections.highpass`.
          type: number
          minimum: 1
          maximum: 4096
  populations:
    description: Sources uniform in volume. Each population gets a sensitive distance, a volume-time and a rate limit.
    type: array
    maxItems: 100
    default: []
    items:
      type: object
      additionalProperties: false
      required: [kind]
      properties:
        kind:
          description: >-
            `merger` takes `mass1`, `mass2`, `spin`, `spin_directions`, `approximant`, `low_frequency` and
            `chirp_distance`. The others are standard candles, with the settings that they have in `waveforms`.
          enum: [sine_gaussian, gaussian, white_noise_burst, ringdown, merger, file]
        name: *name
        count:
          description: How many injections. A thousand give the distance to about 2 %.
          type: integer
          minimum: 1
          maximum: 1000000
          default: 1000
        least_snr:
          description: No source is put farther than where its optimal network SNR falls to this. Those count as missed.
          type: number
          minimum: 1
          maximum: 100
          default: 5
        distance:
          description: The nearest and farthest luminosity distance of the sources, Mpc. All of space if left out.
          type: array
          items: {type: number, minimum: 0}
          minItems: 2
          maxItems: 2
        chirp_distance:
          description: The same for the distance over (chirp mass / 1.2188)^(5/6), in place of `distance`.
          type: array
          items: {type: number, minimum: 0}
          minItems: 2
          maxItems: 2
        mass1: &mass
          description: One body's redshifted mass in solar masses, or the range in which it is uniform.
          type: array
          items: {type: number, minimum: 0.5, maximum: 1000}
          minItems: 1
          maxItems: 2
        mass2: {<<: *mass, description: The other's.}
        spin:
          description: The size of each dimensionless spin, or the range in which it is uniform. Zero if left out.
          type: array
          items: {type: number, minimum: 0, maximum: 1}
          minItems: 1
          maxItems: 2
        spin_directions:
          description: "`isotropic` if left out. `aligned` spins point along the orbit's axis, or against it."
          enum: [isotropic, aligned]
        approximant:
          description: Any of lalsimulation's. IMRPhenomXPHM if left out.
          type: string
        low_frequency: *low_frequency
        energy:
          description: >-
            What a burst radiates, in solar masses times c squared. `limits.candle_energy` if left out, except for a
            file, which needs this, `at_kpc` or `unit`.
          type: number
          minimum: 1.0e-20
          maximum: 1000
        frequency: *frequency
        q: *q
        duration: *duration
        band: *band
        edges: *edges
        polarization: *polarization
        file: *file
        at_kpc: *at_kpc
        unit: *unit
        highpass: *highpass
  highpass:
    description: >-
      Frequency in Hz below which every waveform file is filtered out, those of the `table` too, unless it has its own
      `highpass`. A supernova's memory then no longer counts in its hrss.
    type: [number, "null"]
    minimum: 1
    maximum: 4096
    default: null
  table:
    description: "A file of injections: a table with PyCBC's or bilby's names, or LIGO_LW with `sim_inspiral` or `sim_burst`."
    type: [string, "null"]
    minLength: 1
    default: null
  defaults:
    description: For the mergers of the `table` that leave these out, as those of bilby and the collaborations do.
    type: object
    additionalProperties: false
    properties:
      approximant:
        description: Any of lalsimulation's.
        type: string
        minLength: 1
      f_lower:
        description: The frequency at which the waveform starts, Hz.
        type: number
        exclusiveMinimum: 0
      f_ref:
        description: The frequency at which the spins and the phase hold, Hz.
        type: number
        minimum: 0
