"""One long-running agent: its settings, keys, logs and measurements."""
