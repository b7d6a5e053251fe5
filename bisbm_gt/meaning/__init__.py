"""What the groups mean: their markers, the user's data about the nodes, and modules."""
