"""What `daa plan` gains, and what it costs."""
