"""The sample lab: a population's genotypes against what the model expects of them."""
