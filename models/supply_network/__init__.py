"""Supply networks: plants, products and tiers."""
