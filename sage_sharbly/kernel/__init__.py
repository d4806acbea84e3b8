"""Compiled loops on plain integers and arrays, with no Sage objects."""
