"""Taking over from core's `modbus`."""
