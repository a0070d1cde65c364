"""Where a burned cell lies and what grew there, by which its fuel and factors are chosen."""
