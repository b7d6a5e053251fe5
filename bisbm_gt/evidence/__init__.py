"""Whether the data hold structure beyond the nodes' abundances, and whether a fit has found it."""
