-- The sequences that the run in focus saw, with the lengths that they had then.
SELECT sequence, s.length - coalesce(l.length, 0) AS length
FROM squish_sequences AS s
LEFT JOIN (SELECT sequence, count(*) AS length FROM squish_later_events GROUP BY sequence) AS l
    USING (sequence)
WHERE s.length > coalesce(l.length, 0) AND EXISTS (FROM squish_focus)
