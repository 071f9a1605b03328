"""Open and close valves and pumps for the runs that are due, and record their water.

The `Dispatcher` has a `SupplyController` for each supply. That has a `FieldRunner` for each of its
fields, and an `Actuator` for each valve or pump.
"""
