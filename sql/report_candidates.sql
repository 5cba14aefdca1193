-- The sequences that report_pages.sql may take pages from, as temporary tables: `scores`, `examples`
-- and `candidates`. The parameters are that query's.
CREATE TEMPORARY TABLE examples AS  -- a page that holds the whole occurrence comes first
SELECT
    pattern_id,
    unnest(arg_min({'sequence': sequence, 'page': page}, is_cut << 63 | hash(sequence, page) >> 1))
FROM (
    SELECT
        pattern_id,
        sequence,
        (start_pos - 1) // $page_size AS page,
        ((positions[-1] - 1) // $page_size > page)::UBIGINT AS is_cut
    FROM squish_cover
    WHERE pattern_id <= $patterns
)
GROUP BY pattern_id;

CREATE TEMPORARY TABLE scores AS
SELECT *, row_number() OVER (ORDER BY round(anomaly, 9) DESC, sequence) AS place
FROM sequence_scores
JOIN (SELECT sequence, sequence_id FROM squish_sequences) USING (sequence_id)
JOIN squish_run_sequences USING (sequence);

CREATE TEMPORARY TABLE candidates AS
SELECT sequence FROM scores WHERE place <= $strangest
UNION
SELECT sequence FROM examples
UNION
SELECT sequence  -- unless the ones before it fill the bytes, at the least that a page counts
FROM scores
QUALIFY sum(220 + 9 * length) OVER (ORDER BY hash(sequence), sequence) - 9 * length <= $bytes + 220;
