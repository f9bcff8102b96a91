"""Finds boards, and changes their addresses and line settings."""
