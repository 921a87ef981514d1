"""RDAP (RFC 7480, 9082 and 9083). Policy decides what is public; this gives it RDAP's form."""

from enumreg_web.rdap.queries import router

__all__ = ["router"]
