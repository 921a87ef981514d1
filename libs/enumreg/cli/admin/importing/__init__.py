"""Importing CSV files and zone files."""
