"""The action graph: a problem compiled to whole time steps, with the battery folded into time windows."""
