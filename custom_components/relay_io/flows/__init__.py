"""The forms: for a bus, its boards, a scan, and the channels' roles."""
