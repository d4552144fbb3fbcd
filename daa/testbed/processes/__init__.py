"""The agents as operating-system processes on this machine."""
