-- In: `steps`, the walks with their events, and `slots`, those of the map's stages.
-- Out: a row for each detour, jump and slip of a walk: walk, kind, source, target, slot, event.
WITH placed AS (
    SELECT
        *,
        lag(stage_id IGNORE NULLS) OVER in_walk AS source,
        lead(stage_id IGNORE NULLS) OVER in_walk AS target
    FROM steps
    WINDOW in_walk AS (PARTITION BY walk ORDER BY pos)
),
rounds AS (
    SELECT walk, visit, stage_id, step, round FROM steps JOIN slots USING (stage_id, slot)
    UNION
    SELECT walk, visit, stage_id, step, 1 FROM steps JOIN slots USING (stage_id)
    WHERE slots.slot = first_slot AND step_mark IN ('', '+')
),
due AS (
    SELECT walk, visit, stage_id, slot, round FROM rounds JOIN slots USING (stage_id, step)
    WHERE mark IN ('', '+')
)
SELECT walk, 'detour' AS kind, source, target, NULL::INTEGER AS slot, event
FROM placed
WHERE stage_id IS NULL
UNION ALL
SELECT walk, 'slip', stage_id, stage_id, slot, NULL
FROM due
ANTI JOIN steps USING (walk, visit, slot, round)
UNION ALL
SELECT walk, 'jump', source, target, NULL, NULL
FROM ways
WHERE NOT drawn
