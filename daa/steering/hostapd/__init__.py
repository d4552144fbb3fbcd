"""hostapd's control interface: its language, and the two ways to reach it."""
