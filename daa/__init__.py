"""Client association that keeps the busiest access point as lightly loaded as possible."""
