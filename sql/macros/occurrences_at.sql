-- The view `occurrences` at any saved iteration of any run.
CREATE MACRO occurrences_at(run, iteration) AS TABLE
WITH timed AS (
    SELECT sequence, pos, event_time
    FROM squish_events_at((SELECT r.batch FROM squish_runs AS r WHERE r.run_id = run))
    WHERE event_time IS NOT NULL
),
numbered AS (
    SELECT *, row_number() OVER (ORDER BY sequence, start_pos) AS occurrence_id
    FROM squish_windows_at(run, iteration)
)
SELECT
    w.occurrence_id,
    w.pattern_id,
    s.sequence_id,
    w.start_pos,
    w.positions[-1] AS end_pos,
    w.positions,
    CASE WHEN w.letters IS NULL THEN v.events ELSE list_select(v.events, w.letters) END AS events,
    (w.positions[-1] - w.start_pos + 1 - len(w.positions))::INTEGER AS gaps,
    opening.event_time AS start_time,
    closing.event_time AS end_time
FROM numbered AS w
JOIN squish_variants_at(run, iteration) AS v USING (variant_id)
JOIN squish_sequences AS s ON s.sequence = w.sequence
LEFT JOIN timed AS opening ON opening.sequence = w.sequence AND opening.pos = w.start_pos
LEFT JOIN timed AS closing ON closing.sequence = w.sequence AND closing.pos = w.positions[-1]
ORDER BY occurrence_id
