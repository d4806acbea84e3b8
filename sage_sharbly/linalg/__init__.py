"""Exact linear algebra, which knows nothing of the field, its ideals or its forms."""
