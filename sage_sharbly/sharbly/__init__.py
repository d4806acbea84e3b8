"""The sharbly modules, their reduction, and the Hecke tables that it yields."""
