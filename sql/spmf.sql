-- The variants, or of flows the forms that their occurrences take, of the first $top patterns,
-- or of all, of the run in focus.
-- Out: events, and the number of sequences in which the cover uses the variant.
SELECT events, count(DISTINCT sequence_id) AS sequences
FROM occurrences
WHERE $top IS NULL OR pattern_id <= $top
GROUP BY pattern_id, events
ORDER BY pattern_id, sequences DESC, events
