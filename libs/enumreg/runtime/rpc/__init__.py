"""gRPC between the services: the server, its clients, and mutual TLS."""
