"""Opens, revises and exports finished runs."""
