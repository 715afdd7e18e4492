"""From samples to windows, and the signal processing that methods share."""
