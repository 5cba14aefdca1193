-- The events that the run in focus saw, at the positions that they had then.
FROM squish_events_at((SELECT f.batch FROM squish_focus AS f))
