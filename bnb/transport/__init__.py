"""The models that locate depots under daily routing."""
