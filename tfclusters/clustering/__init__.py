"""The TFCLUSTERS detector (Sylvestre 2002, Phys. Rev. D 66, 102004): arrays in, arrays out."""
