"""The long-running process that owns a rig, and the commands that reach it."""
