"""Exact evaluation of certificates, with no solver."""
