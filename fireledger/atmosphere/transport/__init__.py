"""From a FLEXPART run and an inventory to what reaches a receptor, or the Arctic.

The science is in `folding`. `flexpart_output` reads the run and `queries` the inventory.
`backward` and `forward` join them, and `run_analysis` chooses between the two.
"""
