"""Generated data in the real file formats, for the demo, the tests and the benchmarks. None of it is observed."""
