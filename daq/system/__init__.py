"""What is needed of the operating system: helper processes, new files, local sockets and logs."""
