"""Sharing a line with other integrations."""
