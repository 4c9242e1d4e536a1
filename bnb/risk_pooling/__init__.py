"""Branch-and-price for risk pooling, and its conic peer."""
