"""The spacecraft's own heat: thermal laws, the network, and the recoil of what it emits."""
