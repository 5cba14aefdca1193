-- The costs of the view squish_event_bits, without its join of the cover to the events. A mask of
-- the covered positions takes that join's place, with a row for 64 events.
-- Out: sequence, bits, and pattern_id for a covered event.
WITH variants AS (
    SELECT variant_id, code_bits, fill_bits, gap_bits
    FROM squish_variants_at(
        (SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f)
    )
    JOIN squish_prices USING (events)
),
singletons AS (
    SELECT
        y.symbol,
        coalesce(p.code_bits, (SELECT code_bits FROM squish_prices WHERE events IS NULL)) AS bits
    FROM squish_symbols AS y
    LEFT JOIN squish_prices AS p ON p.events = [y.event]
),
masks AS (
    SELECT sequence, pos >> 6 AS word, bit_or(1::UBIGINT << (pos & 63)::UBIGINT) AS mask
    FROM (SELECT sequence, unnest(positions) AS pos FROM main.squish_cover)
    GROUP BY ALL
)
SELECT
    sequence,
    coalesce(s.bits, fill_bits + (pos - previous - 1) * gap_bits, code_bits) AS bits,
    pattern_id
FROM squish_steps AS s
LEFT JOIN variants USING (variant_id)
UNION ALL
SELECT e.sequence, s.bits, NULL
FROM squish_run_events AS e
LEFT JOIN masks AS m ON m.sequence = e.sequence AND m.word = e.pos >> 6
JOIN singletons AS s ON s.symbol = e.symbol
WHERE coalesce(mask, 0) >> (e.pos & 63)::UBIGINT & 1 = 0
