"""What the entities of all platforms share, and their devices and statistics."""
