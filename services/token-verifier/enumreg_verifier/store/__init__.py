"""All of the verifier's SQL."""
