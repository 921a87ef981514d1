"""The shapes of what registrars send and get. They say what is well-formed, and no more."""
