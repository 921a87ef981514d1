"""What the services share: settings, TLS, gRPC, the database, tracing and shutdown."""
