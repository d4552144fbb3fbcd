"""ns-3 as the referee of the Wi-Fi model. docs/wifi.md has the method."""
