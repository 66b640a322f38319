"""States from CCSDS messages and SPICE kernels. docs/trajectories.md says what is read."""
