"""From runs that are due to valves and pumps that move, and back to water booked."""
