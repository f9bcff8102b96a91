"""The board library. It knows nothing of Home Assistant."""
