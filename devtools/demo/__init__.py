"""A small house on simulated boards, in the real Home Assistant."""
