"""The simulated cable frame and its brick wall."""
