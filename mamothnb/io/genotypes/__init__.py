"""Files of individuals' genotypes, one module a format."""
