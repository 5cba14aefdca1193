-- What each event that the run in focus saw costs at `squish_prices`, in stored ids. An
-- occurrence pays for its code in slot 1, and in each later slot for the gaps before it and a fill.
-- A flow's occurrences store what their events cost.
-- Out: sequence, pos, symbol, event_time, bits, costly, unseen, and for a covered event its
-- occurrence's pattern_id, start_pos and end_pos.
WITH covered AS (
    SELECT
        sequence, pos, s.pattern_id, start_pos, end_pos,
        coalesce(s.bits, fill_bits + (pos - previous - 1) * gap_bits, code_bits) AS bits
    FROM squish_steps AS s
    LEFT JOIN squish_variant_prices USING (variant_id)
)
SELECT
    e.sequence, e.pos, e.symbol, e.event_time, c.pattern_id, c.start_pos, c.end_pos, s.unseen,
    coalesce(c.bits, s.bits) AS bits,
    coalesce(c.bits, s.bits) > (SELECT bits FROM squish_usual) AS costly
FROM squish_run_events AS e
JOIN squish_singleton_prices AS s ON s.symbol = e.symbol
LEFT JOIN covered AS c ON c.sequence = e.sequence AND c.pos = e.pos
