-- The events that came after the run in focus. Taking these off a stored count spares a full scan.
SELECT sequence, symbol FROM squish_events WHERE batch > (SELECT batch FROM squish_focus)
