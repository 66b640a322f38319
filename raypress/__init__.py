"""Ray-traced radiation pressure on spacecraft and asteroids."""
