"""What every agent is made of, without I/O: the state machine, failure detection, and who is speaking."""
