"""Writes the files that put agents in containers and on hosts."""
