"""The client. Nothing here imports numpy."""
