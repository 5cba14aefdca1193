-- The symbols that the run in focus saw, with the support that they had then.
SELECT symbol, y.support - coalesce(l.support, 0) AS support
FROM squish_symbols AS y
LEFT JOIN (SELECT symbol, count(*) AS support FROM squish_later_events GROUP BY symbol) AS l
    USING (symbol)
WHERE y.support > coalesce(l.support, 0) AND EXISTS (FROM squish_focus)
