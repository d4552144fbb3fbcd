"""The client and the AP. Internal."""
