-- A stretch of one sequence, with what the run in focus makes of each event that it saw.
-- In: $sequence, the positions $start and $end, and whether the sequence $is_new since a merge.
WITH shown AS (
    SELECT sequence, pos, symbol, event_time FROM squish_shown_events WHERE NOT $is_new
    UNION ALL
    SELECT sequence, pos, symbol, event_time FROM squish_events WHERE $is_new
),
scored AS (
    SELECT * FROM squish_event_bits WHERE sequence = $sequence AND pos BETWEEN $start AND $end
)
SELECT
    pos, y.event, e.event_time, s.bits, s.costly, s.unseen, pattern_id, left(p.pattern, 300),
    s.start_pos, s.end_pos
FROM shown AS e
JOIN squish_symbols AS y USING (symbol)
LEFT JOIN scored AS s USING (sequence, pos)
LEFT JOIN patterns AS p USING (pattern_id)
WHERE sequence = $sequence AND pos BETWEEN $start AND $end
ORDER BY pos
