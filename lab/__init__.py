"""Real hostapd, wpa_supplicant and dropbear on emulated radios, to test, measure and show steering."""
