"""A table or a model of plates in one state at a time, compiled from the pose to the recoil."""
