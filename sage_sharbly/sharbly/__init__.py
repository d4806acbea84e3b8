"""The sharbly modules and their reduction."""
