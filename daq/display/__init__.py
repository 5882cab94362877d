"""Results and events as people see them, alike on the console and in the report."""
