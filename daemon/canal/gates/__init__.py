"""Track where each gate stands, and move the motor gates in a safe order."""
