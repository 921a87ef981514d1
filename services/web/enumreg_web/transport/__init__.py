"""HTTP itself: the listener, TLS and proxies, and what every request passes."""
