-- The tables of the newest format, as the migrations leave them. Those explain the columns.
-- A new database is made from this, since loading Alembic takes longer than a small ingest.
CREATE TABLE squish_agendas (
    run_id INTEGER NOT NULL, position VARCHAR NOT NULL, queue BLOB NOT NULL,
    rejected BLOB NOT NULL, visits BLOB, sample BLOB
);
CREATE TABLE squish_alerts (
    alert_id INTEGER, state VARCHAR, kind VARCHAR, subject VARCHAR, since TIMESTAMP,
    description VARCHAR, reported TIMESTAMP, resolved TIMESTAMP, sequence_ids VARCHAR[],
    selection VARCHAR, details VARCHAR
);
CREATE TABLE squish_attributes (
    sequence INTEGER NOT NULL, pos INTEGER NOT NULL
);
CREATE TABLE squish_code_table (
    run_id INTEGER NOT NULL, iteration INTEGER NOT NULL, variant_id INTEGER NOT NULL,
    pattern_id INTEGER NOT NULL, usage INTEGER NOT NULL, gaps BIGINT NOT NULL
);
CREATE TABLE squish_columns (
    number INTEGER NOT NULL, source VARCHAR NOT NULL, name VARCHAR NOT NULL,
    per_sequence BOOLEAN NOT NULL, filled BOOLEAN NOT NULL
);
CREATE TABLE squish_copies (
    run_id INTEGER, sequence INTEGER, original INTEGER
);
CREATE TABLE squish_events (
    sequence INTEGER NOT NULL, pos INTEGER NOT NULL, symbol INTEGER NOT NULL,
    event_time TIMESTAMP, batch INTEGER NOT NULL, event_end TIMESTAMP, is_open BOOLEAN
);
CREATE TABLE squish_flow_agendas (
    run_id INTEGER, position VARCHAR, notes VARCHAR, covers BLOB
);
CREATE TABLE squish_flow_letters (
    run_id INTEGER, variant_id INTEGER, letter INTEGER, slot INTEGER, step INTEGER,
    branch INTEGER, step_mark VARCHAR, mark VARCHAR, used BIGINT, entered BIGINT, taken BIGINT,
    rounds BIGINT, symbol INTEGER
);
CREATE TABLE squish_index (
    symbol INTEGER NOT NULL, place INTEGER NOT NULL
);
CREATE TABLE squish_iterations (
    run_id INTEGER NOT NULL, iteration INTEGER NOT NULL, seconds DOUBLE NOT NULL,
    candidates INTEGER NOT NULL, accepted INTEGER NOT NULL, pruned INTEGER NOT NULL,
    patterns INTEGER NOT NULL, total_bits DOUBLE NOT NULL
);
CREATE TABLE squish_late (
    batch INTEGER, sequence INTEGER
);
CREATE TABLE squish_map_links (
    run_id INTEGER, source INTEGER, target INTEGER
);
CREATE TABLE squish_map_sequences (
    run_id INTEGER, sequence INTEGER, walk INTEGER
);
CREATE TABLE squish_map_stages (
    run_id INTEGER, stage_id INTEGER, stage VARCHAR, events_written INTEGER
);
CREATE TABLE squish_map_walks (
    run_id INTEGER, walk INTEGER, pos INTEGER, stage_id INTEGER, visit INTEGER, slot INTEGER,
    round INTEGER
);
CREATE TABLE squish_model_codes (
    run_id INTEGER NOT NULL, pattern_id INTEGER, events VARCHAR[] NOT NULL,
    usage BIGINT NOT NULL, gaps BIGINT NOT NULL
);
CREATE TABLE squish_model_lengths (
    run_id INTEGER NOT NULL, length INTEGER NOT NULL, sequences INTEGER NOT NULL
);
CREATE TABLE squish_model_letters (
    run_id INTEGER, variant_id INTEGER, letter INTEGER, slot INTEGER, step INTEGER,
    branch INTEGER, step_mark VARCHAR, mark VARCHAR, used BIGINT, entered BIGINT, taken BIGINT,
    rounds BIGINT, event VARCHAR
);
CREATE TABLE squish_models (
    run_id INTEGER NOT NULL, name VARCHAR NOT NULL, patterns VARCHAR[] NOT NULL,
    usual_bits DOUBLE
);
CREATE TABLE squish_patterns (
    run_id INTEGER NOT NULL, iteration INTEGER NOT NULL, pattern_id INTEGER NOT NULL,
    gain_bits DOUBLE NOT NULL
);
CREATE TABLE squish_rules (
    run_id INTEGER, variant_id INTEGER, step INTEGER, head VARCHAR, tail VARCHAR,
    first_slot INTEGER, last_slot INTEGER, needed INTEGER[], loose INTEGER[], alone BIGINT
);
CREATE TABLE squish_runs (
    run_id INTEGER NOT NULL, batch INTEGER NOT NULL, mode VARCHAR NOT NULL,
    search VARCHAR NOT NULL, max_gap INTEGER, gap_limit INTEGER NOT NULL,
    status VARCHAR NOT NULL, baseline_bits DOUBLE NOT NULL, size INTEGER
);
CREATE TABLE squish_sequences (
    sequence INTEGER NOT NULL, sequence_id VARCHAR NOT NULL, length INTEGER NOT NULL,
    events_before INTEGER NOT NULL, clock VARCHAR, end_tick DECIMAL(38,0),
    end_symbol INTEGER NOT NULL
);
CREATE TABLE squish_settings (
    name VARCHAR, value VARCHAR
);
CREATE TABLE squish_sources (
    batch INTEGER NOT NULL, name VARCHAR NOT NULL, digest VARCHAR, merged BOOLEAN
);
CREATE TABLE squish_symbols (
    symbol INTEGER NOT NULL, event VARCHAR NOT NULL, support INTEGER NOT NULL
);
CREATE TABLE squish_templates (
    number INTEGER NOT NULL, kind VARCHAR NOT NULL, text VARCHAR NOT NULL
);
CREATE TABLE squish_variants (
    run_id INTEGER NOT NULL, variant_id INTEGER NOT NULL, symbols INTEGER[] NOT NULL,
    support INTEGER NOT NULL
);
CREATE TABLE squish_version (
    version_num VARCHAR NOT NULL
);
CREATE TABLE squish_watches (
    selection VARCHAR, judged TIMESTAMP, last_event TIMESTAMP
);
CREATE TABLE squish_windows (
    run_id INTEGER NOT NULL, variant_id INTEGER NOT NULL, sequence INTEGER NOT NULL,
    start_pos INTEGER NOT NULL, positions INTEGER[] NOT NULL, born INTEGER NOT NULL,
    ended INTEGER, letters INTEGER[], slots INTEGER[], rounds INTEGER[], costs INTEGER[]
);
