"""Whether data can be strain: of this detector, in this band, and independent of the other sites."""
