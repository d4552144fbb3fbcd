"""From a snapshot to requests: which moves are worth making, and how each one ended."""
