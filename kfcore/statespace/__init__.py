"""The stochastic model and its compiled filters: arrays in, arrays out."""
