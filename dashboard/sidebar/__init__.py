"""The controls that the Track, Posterior and Data tabs share."""
