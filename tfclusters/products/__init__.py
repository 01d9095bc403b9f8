"""A run's data products, as records. Instants are GPS, and mappings are by detector unless they say otherwise."""
