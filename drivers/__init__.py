"""Links, the clock, the roles that instruments play, and one module for each instrument."""
