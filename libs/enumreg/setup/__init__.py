"""What a registry needs before it can start: secrets, settings, roles and systemd units."""
