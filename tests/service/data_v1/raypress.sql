BEGIN TRANSACTION;
CREATE TABLE files (
        record TEXT NOT NULL REFERENCES records (id) ON DELETE CASCADE,
        role TEXT NOT NULL,
        file TEXT NOT NULL,
        PRIMARY KEY (record, role)
    );
INSERT INTO "files" VALUES('9fdc5d8f9576fe0220f09f52112ddc07','settings','255b6e9287d03d956173dd9281645b34769099ad86d192b2d0d2351d0c1ca351.json');
CREATE TABLE records (
        position INTEGER PRIMARY KEY AUTOINCREMENT,
        id TEXT NOT NULL UNIQUE,
        kind TEXT NOT NULL,
        parent TEXT REFERENCES records (id),
        status TEXT NOT NULL,
        shown TEXT NOT NULL,
        inputs TEXT NOT NULL
    );
INSERT INTO "records" VALUES(5,'9fdc5d8f9576fe0220f09f52112ddc07','model',NULL,'done','{"name": "ball", "created": "2026-12-20T03:09:22.372Z", "summary": {"triangles": 0, "plates": 0, "extent_m": null, "mass_kg": 100.0, "joints": {}, "thermal_nodes": [], "inputs_sha256": {"model": "df053931adb958906fd4ce4d17c9ce3f5283f8bfca0aa0a123f817f9a78de01f"}}, "warnings": []}','{"file_name": "model.json", "craft": "{\"name\":\"ball\",\"mass_kg\":100.0,\"center_of_mass_m\":[0.0,0.0,0.0],\"radius_m\":1.4142135623730951,\"joints\":[],\"antennas\":[],\"network\":{\"nodes\":[],\"radiators\":[],\"conductors\":[],\"radiation_conductors\":[]}}"}');
INSERT INTO "records" VALUES(6,'1aef45539f92a4c688e8140b5d34d95a','table','9fdc5d8f9576fe0220f09f52112ddc07','failed','{"name": "ball", "model_id": "9fdc5d8f9576fe0220f09f52112ddc07", "settings": {"tolerance": 0.002, "degree": null, "bounces": null, "seed": 0, "joints_deg": {}, "sensitivities": false}, "progress": 0.0, "created": "2026-12-20T03:09:22.403Z", "started": "2026-12-20T03:09:22.420Z", "error": "the build needs at least 3,072,000 samples, past the limit job_samples = 1,000; raise the tolerance, or lock a joint", "finished": "2026-12-20T03:09:22.443Z"}','{}');
CREATE INDEX records_by_kind ON records (kind, position);
CREATE INDEX records_by_parent ON records (parent);
CREATE INDEX files_by_file ON files (file);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('records',8);
COMMIT;
PRAGMA user_version = 1;
