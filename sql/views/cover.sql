-- A row for each event, with the occurrence that covers it in the run in focus, if any.
WITH numbered AS (
    SELECT *, row_number() OVER (ORDER BY sequence, start_pos) AS occurrence_id FROM squish_cover
),
covered AS (
    SELECT
        sequence,
        pattern_id,
        occurrence_id,
        unnest(positions) AS pos,
        generate_subscripts(positions, 1) AS number,
        unnest(slots) AS slot,
        unnest(rounds) AS pass
    FROM numbered
)
SELECT
    s.sequence_id,
    e.pos,
    y.event,
    c.pattern_id,
    c.occurrence_id,
    coalesce(c.slot, c.number)::INTEGER AS slot,
    CASE WHEN c.pos IS NOT NULL THEN coalesce(c.pass, 1) END AS "round"
FROM squish_shown_events AS e
JOIN squish_sequences AS s ON s.sequence = e.sequence
JOIN squish_symbols AS y ON y.symbol = e.symbol
LEFT JOIN covered AS c ON c.sequence = e.sequence AND c.pos = e.pos
