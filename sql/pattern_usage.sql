-- The use of the patterns in focus from $first to $last.
-- Out: pattern_id, usage, sequences, gaps, gain_bits, the run's number of sequences, and how many
-- of them contain the pattern. To bound the work, that is null beyond $slots slots, and for the
-- serial patterns after the first whose events occur $events times in all.
WITH letters AS (
    SELECT *
    FROM squish_letters_at(
        (SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f)
    )
    JOIN squish_symbols USING (symbol)
    WHERE pattern_id BETWEEN $first AND $last AND step_mark IN ('', '+') AND mark IN ('', '+')
    QUALIFY max(slot) OVER (PARTITION BY pattern_id) <= $slots
),
needed AS (
    SELECT pattern_id AS id, step, branch, slot, symbol
    FROM letters
    QUALIFY is_flow OR pattern_id = $first OR sum(support) OVER (ORDER BY pattern_id) <= $events
),
contained AS (
    SELECT id AS pattern_id, sequences AS containing
    FROM squish_containing(
        (SELECT list(n) FROM needed AS n), (SELECT f.batch FROM squish_focus AS f)
    )
),
seen AS (
    SELECT count(DISTINCT sequence) AS all_sequences
    FROM squish_events
    WHERE batch <= (SELECT batch FROM squish_focus)
)
SELECT pattern_id, usage, sequences, gaps, gain_bits, all_sequences, containing
FROM patterns
LEFT JOIN contained USING (pattern_id)
CROSS JOIN seen
WHERE pattern_id BETWEEN $first AND $last
