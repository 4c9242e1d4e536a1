"""What the report says and draws of a supply network."""
