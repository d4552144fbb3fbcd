"""What every agent shares: the network model, messages, timing and the ZeroMQ shell. Internal."""
