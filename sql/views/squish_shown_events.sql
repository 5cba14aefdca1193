-- The events that are shown with the cover of the run in focus: those that it saw, and those that
-- were appended up to the next merge, which may have moved them. Without a run, all.
FROM squish_events_at((
    SELECT coalesce(
        min(s.batch) FILTER (s.merged AND s.batch > (SELECT f.batch FROM squish_focus AS f)) - 1,
        max(s.batch)
    )
    FROM squish_sources AS s
))
