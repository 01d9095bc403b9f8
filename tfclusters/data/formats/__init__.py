"""Text, tables, XML, HDF5 and gwpy's registry, whatever they hold."""
