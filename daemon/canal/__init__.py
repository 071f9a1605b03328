"""Run canals, and order water from them. Start with `controller.py`.

Imports run one way. `gates/` and `orders/` come first, then `accounts.py` and `state.py`, then
`keeper/` and `rotations/`, and last the modules that join them.
"""
