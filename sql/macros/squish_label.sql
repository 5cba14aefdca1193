-- An event as it is written in a pattern: bare if that is unambiguous, else as a JSON string.
CREATE MACRO squish_label(event) AS
CASE
    WHEN regexp_full_match(event, '[^\p{Z}\p{C}\[\]|"\\]+') THEN event
    ELSE to_json(event)::VARCHAR
END
