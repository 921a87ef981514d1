"""A CSV of changes to numbers, run in the background as ordinary commands."""
