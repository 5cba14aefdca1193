-- A row for each variant or flow and each singleton that the run in focus uses.
WITH variants AS (
    SELECT *
    FROM squish_variants_at(
        (SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f)
    )
),
letters AS (
    SELECT *
    FROM squish_letters_at(
        (SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f)
    )
),
flows AS (
    SELECT pattern_id, sum(usage) AS covered FROM letters WHERE is_flow GROUP BY pattern_id
),
counted AS (
    SELECT symbol, support AS usage FROM squish_run_symbols
    UNION ALL
    SELECT symbol, -usage FROM letters
),
singletons AS (
    SELECT symbol, sum(usage) AS usage FROM counted GROUP BY symbol HAVING sum(usage) > 0
),
codes AS (
    SELECT pattern_id, events, usage, coalesce(covered, usage * len(events)) - usage AS fills, gaps
    FROM variants
    LEFT JOIN flows USING (pattern_id)
    UNION ALL
    SELECT NULL, [event], usage, 0, 0 FROM singletons JOIN squish_symbols USING (symbol)
)
SELECT
    pattern_id,
    events,
    usage::BIGINT AS usage,
    fills::BIGINT AS fills,
    gaps,
    log2(sum(usage) OVER () / usage) AS code_bits
FROM codes
ORDER BY pattern_id, usage DESC, events
