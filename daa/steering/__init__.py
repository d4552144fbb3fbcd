"""Real APs and stations: measuring them through hostapd, and asking stations to move."""
