"""`fireledger serve`: a live map and an OGC API, with only the privileges of the reader role."""
