"""Finding good designs quickly, with no proof."""
