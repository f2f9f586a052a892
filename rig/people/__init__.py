"""Questions to a person, orders from one, and news for one."""
