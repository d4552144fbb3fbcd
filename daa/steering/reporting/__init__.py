"""What a person or a program sees of steering: the terminal, the log, the state and the recording."""
