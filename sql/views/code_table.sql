-- A row for each variant and each singleton that the run in focus uses.
WITH variants AS (
    SELECT *
    FROM squish_variants_at(
        (SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f)
    )
),
counted AS (
    SELECT symbol, count(*) AS usage
    FROM squish_events
    WHERE batch <= (SELECT batch FROM squish_focus)
    GROUP BY symbol
    UNION ALL
    SELECT unnest(symbols), -usage FROM variants
),
singletons AS (
    SELECT symbol, sum(usage) AS usage FROM counted GROUP BY symbol HAVING sum(usage) > 0
),
codes AS (
    SELECT pattern_id, events, usage, gaps FROM variants
    UNION ALL
    SELECT NULL, [event], usage, 0 FROM singletons JOIN squish_symbols USING (symbol)
)
SELECT
    pattern_id,
    events,
    usage::BIGINT AS usage,
    (usage * (len(events) - 1))::BIGINT AS fills,
    gaps,
    log2(sum(usage) OVER () / usage) AS code_bits
FROM codes
ORDER BY pattern_id, usage DESC, events
