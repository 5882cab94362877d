"""Running a fixed-point rig."""
