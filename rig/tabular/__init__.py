"""Finds the table in a file: delimited text, a spreadsheet or TDMS."""
