"""`anomalies`: scoring each sequence by its best small repair, which is also the reason given."""
