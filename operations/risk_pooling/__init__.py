"""A risk-pooling problem as the kernels read it."""
