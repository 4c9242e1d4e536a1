"""Questions that take several solves, or a second design: sweeps, what-if, and today's network."""
