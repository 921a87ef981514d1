"""What a service tells of itself: logs, probes, metrics and traces."""
