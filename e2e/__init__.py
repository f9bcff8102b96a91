"""Tests against the real Home Assistant. Run them with scripts/e2e."""
