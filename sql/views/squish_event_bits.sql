-- What each event that the run in focus saw costs at `squish_prices`, in stored ids. An
-- occurrence pays for its code in slot 1, and in each later slot for the gaps before it and a fill.
-- A flow's occurrences store what their events cost.
-- Out: sequence, pos, symbol, event_time, bits, costly, unseen, and for a covered event its
-- occurrence's pattern_id, start_pos and end_pos.
WITH prices AS MATERIALIZED (
    SELECT * FROM squish_prices
),
variants AS (
    SELECT variant_id, code_bits, fill_bits, gap_bits
    FROM squish_variants_at(
        (SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f)
    )
    JOIN prices USING (events)
),
singletons AS (
    SELECT
        y.symbol,
        p.code_bits IS NULL AS unseen,
        coalesce(p.code_bits, (SELECT code_bits FROM prices WHERE events IS NULL)) AS bits
    FROM squish_symbols AS y
    LEFT JOIN prices AS p ON p.events = [y.event]
),
covered AS (
    SELECT
        sequence, pos, pattern_id, start_pos, end_pos,
        coalesce(s.bits, fill_bits + (pos - previous - 1) * gap_bits, code_bits) AS bits
    FROM squish_steps AS s
    LEFT JOIN variants USING (variant_id)
)
SELECT
    e.sequence, e.pos, e.symbol, e.event_time, c.pattern_id, c.start_pos, c.end_pos, s.unseen,
    coalesce(c.bits, s.bits) AS bits,
    coalesce(c.bits, s.bits) > (SELECT bits FROM squish_usual) AS costly
FROM squish_run_events AS e
JOIN singletons AS s ON s.symbol = e.symbol
LEFT JOIN covered AS c ON c.sequence = e.sequence AND c.pos = e.pos
