"""Long-running agents, and the files that put them in containers and on hosts."""
