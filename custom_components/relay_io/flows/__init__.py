"""The dialogs for a bus and its boards."""
