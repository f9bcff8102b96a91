"""A running bus: its coordinator, what it stores, and its repairs."""
