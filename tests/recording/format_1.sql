-- A recording in format 1. Users hold such files, so this one never changes.
PRAGMA application_id = 1095652173;
PRAGMA user_version = 1;
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE events (id INTEGER PRIMARY KEY, kind TEXT NOT NULL, fields TEXT NOT NULL, data BLOB);
INSERT INTO meta VALUES
  ('ansmon_version', '"0.1.0"'), ('source', '"Polar H10 1A2B3C4D"'), ('simulated', 'false'), ('duration_s', '600.0'),
  ('settings', '{"model": "levels", "poincare": "exact", "correction": false, "poincare_window_s": 20.0,
    "csi_weight": 2.0, "cpi_weight": 9.0, "weights": {"sai": [1, 2, 3], "pai": [1, 2, 3, 4, 5, 6, 7, 8]}}');
INSERT INTO events (kind, fields, data) VALUES
  ('link', '{"state":"connected","text":"Connected"}', NULL),
  ('battery', '{"percent":77}', NULL),
  ('contact', '{"touching":true}', NULL),
  ('anchor', '{"time_s":0.0,"unix_s":1800000000.0}', NULL),
  ('ecg', '{"rate_hz":100.0,"origin_s":0.5,"first":10,"calibrated":true,"dtype":"<f4"}', X'0000803F000000C0'),
  ('gap', '{"start_s":0.61,"end_s":2.0,"reason":"link lost"}', NULL),
  ('beats', '{"dtype":"<f8"}', X'0000000000000040CDCCCCCCCCCC0840'),
  ('marker', '{"time_s":3.1,"text":"Stand up"}', NULL),
  ('baseline', '{"time_s":3.1}', NULL),
  ('doubt', '{"text":"Too fast."}', NULL);
