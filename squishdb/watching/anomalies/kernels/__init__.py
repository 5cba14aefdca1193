"""The compiled parts of `anomalies`."""
