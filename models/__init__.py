"""Problems, designs, cost functions, instance generators and results. Nothing here solves anything."""
