"""What every Lagrangian solver shares: multipliers by name, the ascent, the choice of sites, and fixing."""
