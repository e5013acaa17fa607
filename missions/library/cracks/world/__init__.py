"""The simulated road and crack-sealing machine."""
