"""The facility location sets, read as risk-pooling problems."""
