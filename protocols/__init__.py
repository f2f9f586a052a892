"""What to do next. Plans never sleep and do no I/O, so they can be listed and resumed."""
