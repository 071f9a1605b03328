"""Run the real controller on a simulated farm: the demo, and replays of past seasons."""
