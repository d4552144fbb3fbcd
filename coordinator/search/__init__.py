"""The optimizer: which step comes next, and the mathematics of each. It sends no message."""
