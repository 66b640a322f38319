"""The CPU back end: Embree's C API, called in packets from compiled loops."""
