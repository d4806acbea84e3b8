"""The ring of integers, its residue rings, characters and congruence subgroups."""
