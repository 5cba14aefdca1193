-- One row about the data that the run in focus saw, and how much of it the patterns cover.
SELECT
    (SELECT count(*) FROM squish_run_sequences) AS sequences,
    count(*) AS events,
    (SELECT count(*) FROM squish_run_symbols) AS symbols,
    min(event_time)::DATE AS first_day,
    max(event_time)::DATE AS last_day,
    (SELECT coalesce(sum(usage + fills), 0) FROM code_table WHERE pattern_id > 0) AS covered,
    (
        SELECT list(DISTINCT name ORDER BY name) FROM squish_sources
        WHERE batch <= (SELECT batch FROM squish_focus)
    ) AS sources,
    (SELECT name FROM squish_models JOIN squish_focus USING (run_id)) AS model
FROM squish_events
WHERE batch <= (SELECT batch FROM squish_focus)
