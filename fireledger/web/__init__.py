"""`fireledger serve`: a live map and an OGC API, on the rights of the reader role."""
