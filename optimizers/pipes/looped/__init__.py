"""Networks with loops: their steady state, and the sizes of their pipes."""
