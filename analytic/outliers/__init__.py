"""Which observations do not belong: the calibrated screen, and Achcar's rules."""
