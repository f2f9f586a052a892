"""The live page. It runs in a process of its own, and knows a run only by its files."""
