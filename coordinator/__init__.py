"""Price rules, the search that drives an epoch, and the agent that leads one. Internal."""
