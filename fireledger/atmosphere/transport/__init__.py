"""Combining an inventory with a FLEXPART run, for the smoke at receptors or in the Arctic.

The science is in `folding`. `flexpart_output` reads the run, and `queries` the inventory.
`backward` analyses a backward run. `run_analysis` is the entry point, and analyses a forward run
itself.
"""
