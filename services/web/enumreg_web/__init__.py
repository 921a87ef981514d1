"""The registry over HTTP: the JSON API, RDAP and the console."""
