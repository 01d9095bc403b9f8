description: "What detectors with `strain: simulate` record."
type: object
additionalProperties: false
properties:
  preset:
    description: >-
      `plain` is steady noise. `o3` resembles the third observing run, with its own `noise` and `lines`, and with
      glitches, swells and wandering lines besides any that are listed here.
    enum: [plain, o3]
    default: plain
  sample_rate:
    description: Hz. Without it, `conditioning.sample_rate`, and at least 2048.
    enum: [2048, 4096, 8192, 16384, null]
    default: null
  noise:
    description: >-
      The noise curve; by default the preset's, which for `plain` is `aligo_design`. `aligo_o3a` follows spectra measured
      in O3a, `white` is 4e-24 Hz^-1/2 everywhere, and the rest are lalsuite's. `aligo_early` is close to O1.
    enum: &curves [aligo_design, aligo_early, aligo_o3, aligo_o3a, aligo_plus, virgo_design, virgo_o3, kagra_design, white, null]
    default: null
  spectrum:
    description: In place of `noise`, a text file of frequency (Hz) and one or more measured ASDs or PSDs.
    type: [string, "null"]
    default: null
  spectrum_seconds:
    description: Of several spectra in a file, a new one is drawn this often, after a gap of 16 s.
    type: integer
    minimum: 64
    default: 4096
  scale:
    description: A factor on the noise's amplitude.
    type: number
    minimum: 0.001
    maximum: 1000000
    default: 1
  lines:
    description: >-
      Sinusoids, each as [frequency in Hz, its power over that of the noise in 1 Hz].
      By default none with a `spectrum`, and otherwise the preset's: for `plain`, [[60, 50], [180, 10], [502.5, 200]].
    type: [array, "null"]
    maxItems: 100
    items: &line
      type: array
      items: {type: number, exclusiveMinimum: 0, maximum: 1.0e+12}
      minItems: 2
      maxItems: 2
    default: null
  drift:
    description: The fraction by which the noise's amplitude swings up and down.
    type: number
    minimum: 0
    maximum: 0.9
    default: 0
  drift_period:
    description: Seconds for one swing.
    type: number
    minimum: 30
    default: 3600
  swells:
    description: Causes of noise that swells for seconds in a band. Each is at work in every detector, independently.
    type: array
    maxItems: 100
    default: []
    items: &swell
      type: object
      additionalProperties: false
      required: [band]
      properties:
        band:
          description: Lowest and highest frequency, Hz.
          type: array
          items: {type: number, minimum: 1, maximum: 8192}
          minItems: 2
          maxItems: 2
        rate: {description: Swells a second., type: number, minimum: 0, maximum: 1, default: 0.01}
        duration:
          description: The log-uniform range of the seconds that a swell lasts, at half of its power.
          type: array
          items: {type: number, minimum: 0.1, maximum: 16}
          minItems: 2
          maxItems: 2
          default: [1, 4]
        power:
          description: The log-uniform range of the power that it adds at its height, over the steady noise's.
          type: array
          items: {type: number, exclusiveMinimum: 0, maximum: 1000000}
          minItems: 2
          maxItems: 2
          default: [1, 5]
        storms: &storms
          description: The deviation of the logarithm of the rate, which then changes over about an hour.
          type: number
          minimum: 0
          maximum: 3
          default: 0
  wandering_lines:
    description: Lines whose frequency and amplitude change.
    type: array
    maxItems: 100
    default: []
    items: &wandering
      type: object
      additionalProperties: false
      required: [frequency, power]
      properties:
        frequency: {description: "The mean frequency, Hz.", type: number, minimum: 1}
        power: {description: The mean power over that of the noise in 1 Hz., type: number, minimum: 0, maximum: 1.0e+12}
        swing: {description: "How far it goes either way, Hz.", type: number, minimum: 0, maximum: 100, default: 1}
        period: {description: Seconds for one swing., type: number, minimum: 2, maximum: 100000, default: 60}
        flicker:
          description: The deviation of the logarithm of its amplitude, which changes over seconds to minutes.
          type: number
          minimum: 0
          maximum: 2
          default: 0
  detectors:
    description: "Settings in which one detector differs, by its name. `{V1: {scale: 100}}` makes Virgo deaf."
    type: object
    default: {}
    propertyNames: {pattern: "^[A-Z][0-9]$"}
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        sample_rate: {description: Its own `sample_rate`., enum: [2048, 4096, 8192, 16384]}
        noise: {description: Its own `noise`., enum: *curves}
        preset: {description: Its own `preset`., enum: [plain, o3]}
        spectrum: {description: Its own `spectrum`., type: string}
        swells: {description: Its own `swells`., type: array, maxItems: 100, items: *swell}
        wandering_lines: {description: Its own `wandering_lines`., type: array, maxItems: 100, items: *wandering}
        scale: {description: Its own `scale`., type: number, minimum: 0.001, maximum: 1000000}
        lines: {description: Its own `lines`., type: array, maxItems: 100, items: *line}
  glitches:
    description: Causes of glitches. Each is at work in every detector, independently.
    type: array
    maxItems: 100
    default: []
    items:
      type: object
      additionalProperties: false
      properties:
        kind:
          description: The shape. `any` mixes `blip`, `sine_gaussian` and `scattering` equally.
          enum: [any, blip, sine_gaussian, scattering, o3_blip, low_frequency_blip, tomte, koi_fish, extremely_loud,
            whistle, slow_scattering, fast_scattering, ringing, crackle, chirp]
          default: any
        rate:
          description: Hz. One a minute if left out.
          type: number
          minimum: 0
          maximum: 10
        snr:
          description: >-
            Lowest and highest optimal SNR, between which dN/dSNR falls as SNR^-2. If left out, [6, 1000] for the
            kinds that `any` mixes, and for the others a distribution of their own.
          type: array
          items: {type: number, exclusiveMinimum: 0, maximum: 1000000}
          minItems: 2
          maxItems: 2
        storms: *storms
        repeats:
          description: The chance that a glitch is followed by a like one. `rate` includes these.
          type: number
          minimum: 0
          maximum: 0.7
          default: 0
        repeat_seconds:
          description: The usual wait for that.
          type: number
          minimum: 0.1
          maximum: 10
          default: 3
        witnessed:
          description: Whether an auxiliary channel of their own records these glitches.
          type: boolean
          default: false
  useless_channels:
    description: Auxiliary channels that have nothing to do with the strain.
    type: integer
    minimum: 0
    maximum: 1000
    default: 2
  unsafe_channels:
    description: Auxiliary channels that pick up the strain itself, and so would veto real signals.
    type: integer
    minimum: 0
    maximum: 100
    default: 0
  channel_trigger_rate:
    description: The rate of each auxiliary channel's own transients, which the strain does not share, Hz.
    type: number
    minimum: 0
    maximum: 10
    default: 0.01
  hardware_injection_interval:
    description: >-
      Mean seconds between hardware injections (sine-Gaussians of SNR 30 in one detector), which show up unsafe
      channels. At least 5, or 0 for none.
    type: number
    minimum: 0
    default: 0
  bursts:
    description: >-
      Gravitational waves hidden in the strain for the search to find: a waveform as in `injections.waveforms`, with
      `times` or a `rate`.
    type: array
    maxItems: 100
    default: []
    items:
      type: object
      additionalProperties: false
      required: [kind, hrss]
      properties:
        times:
          description: The GPS times at which they peak at the Earth's centre.
          type: array
          items: {type: number, minimum: 0, maximum: 2147483000}
        rate:
          description: Their Poisson rate, Hz.
          type: number
          minimum: 0
          maximum: 1
        ra: {description: "Right ascension, radians. Random if left out.", type: number, minimum: 0, maximum: 6.2832}
        dec: {description: "Declination, radians. Random if left out.", type: number, minimum: -1.5708, maximum: 1.5708}
        psi: {description: "Polarization angle, radians. Random if left out.", type: number, minimum: 0, maximum: 6.2832}
        kind:
          description: >-
            The family, and the settings that it takes. `sine_gaussian`: `frequency`, `q`, `polarization`.
            `gaussian`: `duration`. `white_noise_burst`: `band`, `duration`, `edges`. `ringdown`: `frequency`, `duration`,
            `polarization`. `merger`: `masses`, `spins`, `low_frequency`. `file`: `file`.
          enum: [sine_gaussian, gaussian, white_noise_burst, ringdown, merger, file]
        name:
          description: Its name in the outputs. Without one it is made from the parameters, such as `SG153Q9`.
          type: string
          minLength: 1
          maxLength: 64
        hrss:
          description: Root-sum-square strain at the Earth, Hz^-1/2, or the ends of a log-uniform range.
          type: [number, array]
          exclusiveMinimum: 0
          maximum: 1.0e-15
          items: {type: number, exclusiveMinimum: 0, maximum: 1.0e-15}
          minItems: 2
          maxItems: 2
        frequency:
          description: Central frequency, Hz.
          type: number
          minimum: 10
          maximum: 8000
        q:
          description: Quality factor.
          type: number
          minimum: 1
          maximum: 1000000
        duration:
          description: >-
            Seconds: tau in a Gaussian's exp(-t^2/tau^2) or a ringdown's exp(-t/tau), or the length of a noise burst.
          type: number
          minimum: 5.0e-5
          maximum: 50
        band:
          description: Lowest and highest frequency of a noise burst, Hz.
          type: array
          items: {type: number, minimum: 1, maximum: 8000}
          minItems: 2
          maxItems: 2
        edges:
          description: Of a noise burst's band. `gaussian`, as in lalsuite, if left out. With `sharp` the band is flat.
          enum: [gaussian, sharp]
        polarization:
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
        low_frequency:
          description: The frequency from which a merger is at full amplitude, Hz. 20 if left out.
          type: number
          minimum: 5
          maximum: 200
        file:
          description: A text file of time (s), plus and cross. Its amplitude is scaled to each `hrss`.
          type: string
