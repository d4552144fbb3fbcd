"""From the entries of a file to a network."""
