"""A rig file's simulators, in this process or served to another."""
