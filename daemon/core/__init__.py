"""What every component of the controller uses: its base class, alerts, router and workers."""
