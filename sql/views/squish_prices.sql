-- The smoothed code lengths of `squish_codes`. Every count gets a half added.
-- Out: events, usage, code_bits, fill_bits and gap_bits, for each variant, for each event that the
-- model knows as a singleton, and, with null events, for any event that it does not know. A flow
-- has no events here, and only its code's length is right: its occurrences store their costs.
WITH codes AS MATERIALIZED (
    SELECT pattern_id, events, usage, gaps FROM squish_codes
),
alphabet AS (
    SELECT DISTINCT unnest(events) AS event FROM codes
),
listed AS (
    SELECT
        CASE WHEN mode = 'flow' THEN pattern_id END AS flow,
        CASE WHEN flow IS NULL THEN events ELSE [] END AS events,
        usage,
        gaps
    FROM codes, (SELECT mode FROM squish_runs SEMI JOIN squish_focus USING (run_id))
    UNION ALL
    SELECT NULL, [event], 0, 0 FROM alphabet
    UNION ALL
    SELECT NULL, NULL, 0, 0
),
counted AS (
    SELECT
        events,
        sum(usage)::DOUBLE AS usage,
        sum(usage)::DOUBLE * CASE WHEN len(events) = 0 THEN 0 ELSE len(events) - 1 END AS fills,
        sum(gaps)::DOUBLE AS gaps
    FROM listed
    GROUP BY flow, events
),
totals AS (
    SELECT sum(usage + 0.5) AS total, sum((len(events) = 1)::INTEGER) AS symbols FROM counted
)
SELECT
    events,
    usage,
    -- After its escape code, an unknown event is spelled as one more symbol of the alphabet.
    squish_bits(usage + 0.5, total * CASE WHEN events IS NULL THEN symbols + 1 ELSE 1 END)
        AS code_bits,
    squish_bits(fills + 0.5, fills + gaps + 1) AS fill_bits,
    squish_bits(gaps + 0.5, fills + gaps + 1) AS gap_bits
FROM counted, totals
