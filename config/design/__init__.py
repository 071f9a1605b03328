"""The files of `mirab design`: drip cases, price lists and EPANET networks."""
