-- Times are UTC in ISO 8601. Positions are whole micrometres, so that they compare exactly.

CREATE TABLE runs (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    started_at TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ')),
    version    TEXT NOT NULL
) STRICT;

CREATE TABLE jobs (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    kind       TEXT NOT NULL,
    arguments  TEXT NOT NULL,
    asked_by   TEXT NOT NULL,
    state      TEXT NOT NULL DEFAULT 'queued',
    result     TEXT,
    error      TEXT,
    created_at TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ')),
    ended_at   TEXT
) STRICT;
CREATE INDEX unfinished_jobs ON jobs (id) WHERE ended_at IS NULL;

-- A token itself is never stored. It is 256 random bits, so a plain hash hides it.
CREATE TABLE tokens (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    name       TEXT NOT NULL,
    role       TEXT NOT NULL,
    hash       TEXT NOT NULL,
    created_at TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ')),
    revoked_at TEXT
) STRICT;
CREATE UNIQUE INDEX live_tokens ON tokens (name) WHERE revoked_at IS NULL;

-- What each key= was first answered with. The key begins with its token's id.
CREATE TABLE requests (
    key     TEXT PRIMARY KEY,
    request TEXT NOT NULL,
    reply   TEXT NOT NULL
) STRICT;

-- Little-endian float32, one channel. Equal sounds are stored once.
CREATE TABLE sounds (
    id       INTEGER PRIMARY KEY AUTOINCREMENT,
    frames   INTEGER NOT NULL,
    checksum TEXT NOT NULL UNIQUE,
    samples  BLOB NOT NULL
) STRICT;

CREATE TABLE scans (
    id                INTEGER PRIMARY KEY AUTOINCREMENT,
    name              TEXT NOT NULL UNIQUE,
    created_at        TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ')),
    instrument        TEXT,
    mouthpiece        TEXT,
    valves            TEXT,
    celsius           REAL,
    humidity_percent  REAL,
    probe_diameter_mm REAL,
    notes             TEXT,
    -- The plan and the settings; NULL in an imported scan.
    from_um           INTEGER,
    to_um             INTEGER,
    step_um           INTEGER,
    reference         TEXT,
    settings          TEXT
) STRICT;

-- All that was known of the microphones at one time. A change makes a new row.
CREATE TABLE calibrations (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    created_at  TEXT NOT NULL,
    -- The names of those for which it gives pascals.
    calibrated  TEXT NOT NULL,
    microphones TEXT NOT NULL
) STRICT;

CREATE TABLE takes (
    id            INTEGER PRIMARY KEY AUTOINCREMENT,
    recorded_at   TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ')),
    version       TEXT NOT NULL,
    job_id        INTEGER NOT NULL REFERENCES jobs,
    scan_id       INTEGER REFERENCES scans,
    purpose       TEXT NOT NULL,
    position_um   INTEGER,
    settings      TEXT NOT NULL,
    rate_hz       INTEGER NOT NULL,
    period_frames INTEGER NOT NULL,
    epoch         INTEGER NOT NULL,
    shift_samples REAL NOT NULL,
    -- The calibration in force, and the alarm that stood.
    calibration_id INTEGER REFERENCES calibrations,
    alarm         TEXT,
    -- What went wrong while it was recorded; such a take has no IRs.
    fault         TEXT,
    fault_cause   TEXT
) STRICT;
CREATE INDEX takes_by_scan ON takes (scan_id);

CREATE TABLE take_channels (
    take_id  INTEGER NOT NULL REFERENCES takes,
    channel  INTEGER NOT NULL,
    name     TEXT NOT NULL,
    sound_id INTEGER NOT NULL REFERENCES sounds,
    PRIMARY KEY (take_id, channel)
) STRICT, WITHOUT ROWID;
CREATE INDEX take_channels_by_sound ON take_channels (sound_id);

-- One derivation of IRs: from a take, or by an upload.
CREATE TABLE analyses (
    id             INTEGER PRIMARY KEY AUTOINCREMENT,
    created_at     TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ')),
    version        TEXT NOT NULL,
    take_id        INTEGER REFERENCES takes,
    parameters     TEXT NOT NULL,
    rate_hz        INTEGER NOT NULL,
    origin_samples INTEGER NOT NULL,
    verdict        TEXT NOT NULL,
    cause          TEXT,
    -- Only of an upload; otherwise the take has them.
    calibration_id INTEGER REFERENCES calibrations,
    alarm          TEXT,
    details        TEXT NOT NULL
) STRICT;
CREATE INDEX analyses_by_take ON analyses (take_id);

CREATE TABLE irs (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    analysis_id INTEGER NOT NULL REFERENCES analyses,
    microphone  TEXT NOT NULL,
    harmonic    INTEGER NOT NULL,
    sound_id    INTEGER NOT NULL REFERENCES sounds,
    snr_db      REAL,
    details     TEXT NOT NULL
) STRICT;
CREATE INDEX irs_by_analysis ON irs (analysis_id);
CREATE INDEX irs_by_sound ON irs (sound_id);

-- Which IRs stand for each position of a scan, and which did before. The reference has no position.
CREATE TABLE points (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    scan_id     INTEGER NOT NULL REFERENCES scans,
    position_um INTEGER,
    analysis_id INTEGER NOT NULL REFERENCES analyses,
    superseded  INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE UNIQUE INDEX one_current_point ON points (scan_id, ifnull(position_um, 'reference'))
    WHERE NOT superseded;
CREATE INDEX points_by_scan ON points (scan_id, superseded, position_um);
CREATE INDEX points_by_analysis ON points (analysis_id);

-- A sound of any length: a performance, or what a client made of one.
CREATE TABLE recordings (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    created_at TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ')),
    version    TEXT NOT NULL,
    job_id     INTEGER REFERENCES jobs,
    notes      TEXT,
    calibration_id INTEGER REFERENCES calibrations,
    alarm      TEXT,
    rate_hz    INTEGER NOT NULL,
    channels   TEXT NOT NULL,
    frames     INTEGER NOT NULL DEFAULT 0,
    verdict    TEXT NOT NULL DEFAULT 'unfinished',
    cause      TEXT,
    details    TEXT NOT NULL DEFAULT '{}'
) STRICT;

CREATE TABLE recording_blocks (
    recording_id INTEGER NOT NULL REFERENCES recordings,
    channel      INTEGER NOT NULL,
    first_frame  INTEGER NOT NULL,
    sound_id     INTEGER NOT NULL REFERENCES sounds,
    PRIMARY KEY (recording_id, channel, first_frame)
) STRICT, WITHOUT ROWID;
CREATE INDEX recording_blocks_by_sound ON recording_blocks (sound_id);

-- A comparison with the baseline, or the approval of one. The newest baseline that passed holds.
CREATE TABLE checks (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    created_at  TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ')),
    kind        TEXT NOT NULL,
    -- The local date of a nightly one.
    night       TEXT UNIQUE,
    passed      INTEGER NOT NULL,
    cause       TEXT,
    baseline_id INTEGER REFERENCES checks,
    take_id     INTEGER REFERENCES takes ON DELETE SET NULL,
    figures     TEXT NOT NULL,
    details     TEXT NOT NULL,
    -- A baseline's take, as it was shown then.
    reference   TEXT CHECK (reference IS NULL OR passed)
) STRICT;
CREATE INDEX baselines ON checks (id) WHERE kind = 'baseline';
CREATE INDEX checks_by_take ON checks (take_id);

CREATE TABLE alarms (
    id              INTEGER PRIMARY KEY AUTOINCREMENT,
    raised_at       TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ')),
    kind            TEXT NOT NULL,
    night           TEXT NOT NULL,
    cause           TEXT NOT NULL,
    check_id        INTEGER REFERENCES checks,
    -- How the hook ended; NULL until it has.
    hook            TEXT,
    acknowledged_at TEXT,
    acknowledged_by TEXT,
    note            TEXT
) STRICT;

-- One row. Nights are local dates, in days from 1970.
CREATE TABLE rig_state (
    calibration_id INTEGER REFERENCES calibrations,
    nightly_at     TEXT,
    settled_night  INTEGER NOT NULL
) STRICT;
INSERT INTO rig_state VALUES (NULL, NULL, 0);

CREATE TRIGGER takes_never_change BEFORE UPDATE ON takes
BEGIN
    SELECT RAISE(ABORT, 'a stored take never changes');
END;

CREATE TRIGGER points_are_never_bad BEFORE INSERT ON points
WHEN (SELECT verdict FROM analyses WHERE id = NEW.analysis_id) NOT IN ('good', 'imported', 'derived')
BEGIN
    SELECT RAISE(ABORT, 'a bad take cannot be a point of a scan');
END;
