"""A map of each floor, for the pages about a result and about a plan."""
