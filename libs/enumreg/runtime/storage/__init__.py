"""PostgreSQL: connections, statements, shared commits and migrations."""
