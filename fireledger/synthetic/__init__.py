"""Generated data in the real file formats, for the demo, tests and benchmarks. None is observed."""
