"""From a FLEXPART run and an inventory to what reaches a receptor, or the Arctic."""
