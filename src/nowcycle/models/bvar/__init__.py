"""The Bayesian vector autoregression, which is the default model."""
