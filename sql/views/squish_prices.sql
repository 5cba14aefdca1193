-- The smoothed code lengths of `squish_codes`. Every count gets a half added.
-- Out: events, usage, code_bits, fill_bits and gap_bits, for each variant, for each event that the
-- model knows as a singleton, and, with null events, for any event that it does not know.
WITH codes AS MATERIALIZED (
    SELECT events, usage, gaps FROM squish_codes
),
alphabet AS (
    SELECT DISTINCT unnest(events) AS event FROM codes
),
listed AS (
    SELECT events, usage, gaps FROM codes
    UNION ALL
    SELECT [event], 0, 0 FROM alphabet
    UNION ALL
    SELECT NULL, 0, 0
),
counted AS (
    SELECT
        events,
        sum(usage)::DOUBLE AS usage,
        sum(usage)::DOUBLE * (len(events) - 1) AS fills,
        sum(gaps)::DOUBLE AS gaps
    FROM listed
    GROUP BY events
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
