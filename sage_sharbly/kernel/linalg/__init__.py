"""Compiled sparse linear algebra on machine words."""
