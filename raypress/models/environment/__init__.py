"""The light around a spacecraft: the Sun, and the bodies that hide it, reflect it and glow."""
