"""What epp-frontend and web share: settings, limits, and the calls that both make."""
