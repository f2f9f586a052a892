"""Stand-ins for the instruments, which take and give the same bytes as the real ones."""
