"""The compiled geometry: the fan, reduction and cosets."""
