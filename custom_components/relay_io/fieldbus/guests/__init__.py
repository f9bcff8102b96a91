"""Guests: devices on our line that other programs reach through us."""
