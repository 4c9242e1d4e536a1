"""What a run leaves in a folder, and which files there may be replaced."""
