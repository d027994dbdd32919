BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0002');
CREATE TABLE application_versions (
    version_id TEXT NOT NULL PRIMARY KEY,
    version_name TEXT NOT NULL UNIQUE,
    version_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
, "application_name" TEXT DEFAULT NULL);
INSERT INTO "application_versions" VALUES('3ab4bb6b-ffb8-4b28-9c7c-1a2ad4c43efe','1',1797825290000,1797825290000,'oddshift');
CREATE TABLE datasets (
	id VARCHAR(40) NOT NULL, 
	workspace VARCHAR(64) NOT NULL, 
	created_at DATETIME NOT NULL, 
	format_version INTEGER NOT NULL, 
	idempotency_key VARCHAR(64), 
	fingerprint VARCHAR(64), 
	request JSON NOT NULL, 
	result JSON, 
	sha256 VARCHAR(64) NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "datasets" VALUES('ds_06631cd1cec06fc7ed9182c84e','default','2026-12-21 03:54:50.485908',2,NULL,NULL,'{"name": null, "options": {"separator": null, "decimal": null, "encoding": null, "header_row": null, "missing": null, "sheet": null, "text_columns": null, "date_order": null}}','{"rows": 150, "columns": [{"name": "x", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": -2.37, "maximum": 2.0, "mean": 0.06266666666666666, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "z", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": -3.11, "maximum": 3.07, "mean": -0.13473333333333337, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "g", "type": "category", "missing": 0, "levels": ["F", "M"], "distinct": 2, "codes": null, "minimum": null, "maximum": null, "mean": null, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "a", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": 0.0, "maximum": 1.0, "mean": 0.4866666666666667, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "y", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": -6.27, "maximum": 6.85, "mean": 0.4946, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "u", "type": "number", "missing": 55, "levels": null, "distinct": null, "codes": null, "minimum": -3.66, "maximum": 3.54, "mean": -0.10357894736842108, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}], "reading": {"format": "csv", "compression": null, "encoding": "utf-8", "separator": ",", "decimal": ".", "thousands": null, "header_row": 1, "missing": ["NA"], "sheet": null, "date_order": null}, "warnings": [], "keeps_cells": true, "has_cell_file": true}','898a80f82e6a5bd11b9aa0c73e450298d2130a0ed6c1e25ec4fd6c3f34fe26ca');
CREATE TABLE dbos_migrations (version INTEGER NOT NULL PRIMARY KEY);
INSERT INTO "dbos_migrations" VALUES(142);
CREATE TABLE "durable_object_state" (
    "application_name" TEXT NOT NULL,
    "object_name" TEXT NOT NULL,
    "object_id" TEXT NOT NULL,
    "key" TEXT NOT NULL,
    "value" TEXT NOT NULL,
    "serialization" TEXT,
    "updated_at" INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    PRIMARY KEY ("application_name", "object_name", "object_id", "key")
);
CREATE TABLE evaluations (
	id VARCHAR(40) NOT NULL, 
	workspace VARCHAR(64) NOT NULL, 
	created_at DATETIME NOT NULL, 
	format_version INTEGER NOT NULL, 
	idempotency_key VARCHAR(64), 
	fingerprint VARCHAR(64), 
	request JSON NOT NULL, 
	result JSON, 
	fit_id VARCHAR(40) NOT NULL, status VARCHAR(16) DEFAULT 'succeeded' NOT NULL, fraction FLOAT DEFAULT '1' NOT NULL, stage VARCHAR(100) DEFAULT 'succeeded' NOT NULL, error JSON, started_at DATETIME, finished_at DATETIME, 
	PRIMARY KEY (id), 
	FOREIGN KEY(fit_id) REFERENCES fits (id)
);
INSERT INTO "evaluations" VALUES('ev_06631cd1e35133a6488d05fd78','default','2026-12-21 03:54:51.802476',2,NULL,NULL,'{"fit_id": "fit_06631cd1cf87455a7090775a7a", "deltas": [0.5, 3.0], "policies": [{"type": "static", "treat": true}], "baseline": {"type": "incremental", "delta": 1.0}, "estimator": "one_step", "level": 0.95, "by": "g", "quantiles": [0.25, 0.5], "weighting": "propensity", "propensity_floor": 0.01}','{"baseline_policy": {"type": "incremental", "delta": 1.0}, "baseline_value": {"estimate": 0.4946, "std_error": 0.20670005386227325, "lower": 0.08947533882745518, "upper": 0.8997246611725448}, "no_effect_p_value": 0.043225, "results": [{"policy": {"type": "incremental", "delta": 0.5}, "policy_id": null, "name": null, "value": {"estimate": 0.38778002924670124, "std_error": 0.1902246803629098, "lower": 0.014946506764754453, "upper": 0.7606135517286481}, "difference": {"estimate": -0.10681997075329876, "std_error": 0.0464161532197115, "lower": -0.19779395936482616, "upper": -0.015845982141771353}, "treated_share": {"estimate": 0.33393796513551305, "std_error": 0.040066895396812546, "lower": 0.2554082931854268, "upper": 0.4124676370855993}, "band": {"lower": -0.03342255883858397, "upper": 0.8089826173319865}, "effective_sample_size": 134.59114518424042, "extrapolation": 0.0, "quantiles": [{"estimate": -1.17, "std_error": 0.2678620648854434, "lower": -1.75, "upper": -0.7, "level": 0.25}, {"estimate": 0.21, "std_error": 0.21939178647760121, "lower": -0.21, "upper": 0.65, "level": 0.5}], "groups": [{"level": "F", "rows": 74, "value": {"estimate": 0.3982429132628599, "std_error": 0.2509102855664557, "lower": -0.09353220979805343, "upper": 0.8900180363237732}, "difference": {"estimate": -0.11648681646686977, "std_error": 0.05143025348940617, "lower": -0.2172882610218713, "upper": -0.01568537191186825}, "treated_share": {"estimate": 0.243752971678712, "std_error": 0.04744304994592466, "lower": 0.1507663024679647, "upper": 0.3367396408894593}, "warnings": []}, {"level": "M", "rows": 76, "value": {"estimate": 0.3775924842835994, "std_error": 0.2850272806376773, "lower": -0.18105072037763864, "upper": 0.9362356889448376}, "difference": {"estimate": -0.09740751571640066, "std_error": 0.07651226167291972, "lower": -0.24736879297102762, "upper": 0.0525537615382263}, "treated_share": {"estimate": 0.42174966929081936, "std_error": 0.06256160606925738, "lower": 0.2991311745800924, "upper": 0.5443681640015463}, "warnings": []}], "warnings": []}, {"policy": {"type": "incremental", "delta": 3.0}, "policy_id": null, "name": null, "value": {"estimate": 0.5871948172095337, "std_error": 0.23910478562209542, "lower": 0.11855804885905619, "upper": 1.055831585560011}, "difference": {"estimate": 0.09259481720953376, "std_error": 0.07071134725400395, "lower": -0.045996876706619214, "upper": 0.23118651112568672}, "treated_share": {"estimate": 0.7026171816035389, "std_error": 0.037967988328812624, "lower": 0.6282012919136291, "upper": 0.7770330712934488}, "band": {"lower": 0.057760075432247815, "upper": 1.1166295589868196}, "effective_sample_size": 119.97807511236934, "extrapolation": 0.00019893777705958432, "quantiles": [{"estimate": -1.17, "std_error": 0.34439408342414146, "lower": -2.21, "upper": -0.86, "level": 0.25}, {"estimate": 0.65, "std_error": 0.2653109976008201, "lower": -0.06, "upper": 0.98, "level": 0.5}], "groups": [{"level": "F", "rows": 74, "value": {"estimate": 0.6266786668157076, "std_error": 0.3304413967228479, "lower": -0.020974569762186035, "upper": 1.2743319033936014}, "difference": {"estimate": 0.11194893708597796, "std_error": 0.10404400375166255, "lower": -0.09197356307463088, "upper": 0.3158714372465868}, "treated_share": {"estimate": 0.5902407643905146, "std_error": 0.06066623447971036, "lower": 0.4713371297326203, "upper": 0.709144399048409}, "warnings": []}, {"level": "M", "rows": 76, "value": {"estimate": 0.5487500162772067, "std_error": 0.3450896494194967, "lower": -0.12761326802256034, "upper": 1.2251133005769737}, "difference": {"estimate": 0.07375001627720652, "std_error": 0.09563294510135616, "lower": -0.1136871118569477, "upper": 0.26118714441136076}, "treated_share": {"estimate": 0.8120363246793784, "std_error": 0.04250842507233552, "lower": 0.7287213424980813, "upper": 0.8953513068606754}, "warnings": []}], "warnings": []}, {"policy": {"type": "static", "treat": true}, "policy_id": null, "name": null, "value": {"estimate": 0.3850306418306593, "std_error": 0.3039176423561151, "lower": -0.21063699145365106, "upper": 0.9806982751149698}, "difference": {"estimate": -0.10956935816934066, "std_error": 0.17525888108193616, "lower": -0.4530704530607237, "upper": 0.23393173672204237}, "treated_share": {"estimate": 1.0, "std_error": 0.0, "lower": 1.0, "upper": 1.0}, "band": {"lower": -0.2879151467019074, "upper": 1.057976430363226}, "effective_sample_size": 52.150371546804266, "extrapolation": 0.016775718440121504, "quantiles": [{"estimate": -2.14, "std_error": 0.5000091877861609, "lower": -2.82, "upper": -0.86, "level": 0.25}, {"estimate": 0.79, "std_error": 0.415823967393593, "lower": -0.59, "upper": 1.04, "level": 0.5}], "groups": [{"level": "F", "rows": 74, "value": {"estimate": 0.38422597830922905, "std_error": 0.4671725907492522, "lower": -0.5314154741235753, "upper": 1.2998674307420333}, "difference": {"estimate": -0.13050375142050058, "std_error": 0.27952000822087747, "lower": -0.6783529004917601, "upper": 0.417345397650759}, "treated_share": {"estimate": 1.0, "std_error": 0.0, "lower": 1.0, "upper": 1.0}, "warnings": [{"code": "low_effective_sample", "message": "The value rests on an effective 18 of 74 rows, so its interval may be too narrow. Choose a policy nearer to current practice."}]}, {"level": "M", "rows": 76, "value": {"estimate": 0.3858141299962627, "std_error": 0.39060268135292087, "lower": -0.3797530577202371, "upper": 1.1513813177127625}, "difference": {"estimate": -0.08918587000373741, "std_error": 0.21271182565291874, "lower": -0.5060933873692213, "upper": 0.32772164736174647}, "treated_share": {"estimate": 1.0, "std_error": 0.0, "lower": 1.0, "upper": 1.0}, "warnings": [{"code": "limited_overlap", "message": "This policy gives 1.3% of people a treatment that people like them almost never had. Were their outcomes off by a standard deviation, the value would move by 0.033. If that matters, use an incremental policy, which needs no overlap."}]}], "warnings": [{"code": "limited_overlap", "message": "This policy gives 0.7% of people a treatment that people like them almost never had. Were their outcomes off by a standard deviation, the value would move by 0.017. If that matters, use an incremental policy, which needs no overlap."}]}], "warnings": []}','fit_06631cd1cf87455a7090775a7a','succeeded',1.0,'succeeded',NULL,'2026-12-21 03:54:51.802476','2026-12-21 03:54:51.833683');
INSERT INTO "evaluations" VALUES('ev_06631cd211814419822645551a','default','2026-12-21 03:54:54.860690',2,NULL,NULL,'{"fit_id": "fit_06631cd1cf87455a7090775a7a", "deltas": [0.5, 3.0], "policies": [{"type": "static", "treat": true}], "baseline": {"type": "incremental", "delta": 1.0}, "estimator": "one_step", "level": 0.95, "by": "g", "quantiles": [0.25, 0.5], "weighting": "propensity", "propensity_floor": 0.01}',NULL,'fit_06631cd1cf87455a7090775a7a','queued',0.0,'queued',NULL,NULL,NULL);
CREATE TABLE "external_objects" (
    "object_key" TEXT NOT NULL,
    "store_id" TEXT NOT NULL,
    "workflow_uuid" TEXT NOT NULL,
    "created_at" INTEGER NOT NULL,
    PRIMARY KEY ("store_id", "object_key")
);
CREATE TABLE fits (
	id VARCHAR(40) NOT NULL, 
	workspace VARCHAR(64) NOT NULL, 
	created_at DATETIME NOT NULL, 
	format_version INTEGER NOT NULL, 
	idempotency_key VARCHAR(64), 
	fingerprint VARCHAR(64), 
	request JSON NOT NULL, 
	result JSON, 
	dataset_id VARCHAR(40) NOT NULL, 
	status VARCHAR(16) NOT NULL, 
	fraction FLOAT NOT NULL, 
	stage VARCHAR(100) NOT NULL, 
	error JSON, 
	started_at DATETIME, 
	finished_at DATETIME, 
	PRIMARY KEY (id), 
	FOREIGN KEY(dataset_id) REFERENCES datasets (id)
);
INSERT INTO "fits" VALUES('fit_06631cd1cf87455a7090775a7a','default','2026-12-21 03:54:50.536807',2,NULL,NULL,'{"dataset_id": "ds_06631cd1cec06fc7ed9182c84e", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "u", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "auto", "max_training_rows": 1000000}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 3, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop"}','{"rows_used": 150, "rows_dropped": 0, "clusters": null, "treated_level": "1", "control_level": "0", "outcome_level": null, "diagnostics": {"treated_share": 0.4866666666666667, "overlap": {"control": {"rows": 77, "histogram": [2, 0, 3, 7, 4, 10, 11, 5, 4, 7, 3, 0, 3, 4, 4, 6, 1, 2, 1, 0], "quantiles": [0.006000494942388785, 0.14013552803085452, 0.2692184310755053, 0.35661794319915835, 0.6240490697294417, 0.7882704151520017, 0.9493202093638963]}, "treated": {"rows": 73, "histogram": [0, 1, 0, 1, 3, 2, 3, 9, 6, 5, 8, 3, 5, 9, 9, 4, 4, 1, 0, 0], "quantiles": [0.08678138985101361, 0.238696031598062, 0.39282085205137973, 0.5473563180135422, 0.6919396485473114, 0.818392134523991, 0.8783979791442821]}}, "immovable_share": 0.006666666666666667, "calibration": [{"rows": 22, "predicted": 0.17152108188747486, "observed": 0.22727272727272732}, {"rows": 21, "predicted": 0.29801585467647695, "observed": 0.2380952380952381}, {"rows": 21, "predicted": 0.36993165475063666, "observed": 0.5238095238095238}, {"rows": 22, "predicted": 0.46863510085685167, "observed": 0.45454545454545464}, {"rows": 21, "predicted": 0.584496815602486, "observed": 0.7142857142857144}, {"rows": 21, "predicted": 0.7002459036372561, "observed": 0.7619047619047621}, {"rows": 22, "predicted": 0.8037114369519338, "observed": 0.5000000000000001}], "losses": {"propensity": {"metric": "log_loss", "rows": 150, "loss": 0.6757198573107739, "constant_loss": 0.6927915828524811}, "control": {"metric": "mean_squared_error", "rows": 77, "loss": 0.9402762566641919, "constant_loss": 2.31997895091921}, "treated": {"metric": "mean_squared_error", "rows": 73, "loss": 1.0063714899662228, "constant_loss": 9.765712666541564}}, "models": [{"repeat": 0, "fold": 0, "propensity": "logistic", "outcome": "linear"}, {"repeat": 0, "fold": 1, "propensity": "logistic", "outcome": "linear"}, {"repeat": 0, "fold": 2, "propensity": "logistic + 1 interaction", "outcome": "linear + 1 interaction"}], "balance": [{"column": "x", "level": null, "before": 0.6332827376886222, "after": 0.1484415656225561}, {"column": "z", "level": null, "before": -0.5247456587313614, "after": -0.07067508957520904}, {"column": "u", "level": null, "before": 0.00165205531328858, "after": 0.06299356873548455}, {"column": "u", "level": "(missing)", "before": 0.7180096830597891, "after": 0.041335572443890606}, {"column": "g", "level": "M", "before": 0.4957054275555927, "after": 0.11056723422827797}, {"column": "g", "level": "F", "before": -0.49570542755559255, "after": -0.11056723422827795}], "residual_confounding": [], "logit_variance": 0.4187321380111696, "error_covariance": -0.011679061407648274, "covariance_doubt": 0.025600602857416582}, "warnings": []}','ds_06631cd1cec06fc7ed9182c84e','succeeded',1.0,'succeeded',NULL,'2026-12-21 03:54:50.597832','2026-12-21 03:54:51.308577');
INSERT INTO "fits" VALUES('fit_06631cd1e52c0d85756ea2e68a','default','2026-12-21 03:54:51.955248',2,NULL,NULL,'{"dataset_id": "ds_06631cd1cec06fc7ed9182c84e", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "u", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "auto", "max_training_rows": 1000000}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 6, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop"}',NULL,'ds_06631cd1cec06fc7ed9182c84e','running',0.45,'3 of 6 folds fitted',NULL,'2026-12-21 03:54:52.001567',NULL);
INSERT INTO "fits" VALUES('fit_06631cd210880e14eb69cd3bde','default','2026-12-21 03:54:54.796851',2,NULL,NULL,'{"dataset_id": "ds_06631cd1cec06fc7ed9182c84e", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "u", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "auto", "max_training_rows": 1000000}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 1, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop"}',NULL,'ds_06631cd1cec06fc7ed9182c84e','queued',0.0,'queued',NULL,NULL,NULL);
INSERT INTO "fits" VALUES('fit_06631cd210ecb27a3c407a9d82','default','2026-12-21 03:54:54.822609',2,NULL,NULL,'{"dataset_id": "ds_06631cd1cec06fc7ed9182c84e", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "u", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "auto", "max_training_rows": 1000000}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 2, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop"}',NULL,'ds_06631cd1cec06fc7ed9182c84e','queued',0.0,'queued',NULL,NULL,NULL);
CREATE TABLE instance (
	id VARCHAR(32) NOT NULL, 
	has_store BOOLEAN NOT NULL, 
	current_turn INTEGER NOT NULL, 
	restored_from VARCHAR(40), 
	PRIMARY KEY (id)
);
INSERT INTO "instance" VALUES('459891ad7c234be2bc4e05c6403e7277',1,9,NULL);
CREATE TABLE leases (
	name VARCHAR(200) NOT NULL, 
	token VARCHAR(32) NOT NULL, 
	expires_at FLOAT NOT NULL, 
	PRIMARY KEY (name)
);
CREATE TABLE notifications (
    message_uuid TEXT NOT NULL DEFAULT (hex(randomblob(16))) PRIMARY KEY,
    destination_uuid TEXT NOT NULL,
    topic TEXT,
    message TEXT NOT NULL,
    created_at_epoch_ms INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000), "serialization" TEXT DEFAULT NULL, "consumed" BOOLEAN NOT NULL DEFAULT FALSE, consumed_by_function_id INTEGER,
    FOREIGN KEY (destination_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE "operation_outputs" (
    workflow_uuid TEXT NOT NULL,
    function_id INTEGER NOT NULL,
    function_name TEXT NOT NULL DEFAULT '',
    output TEXT,
    error TEXT,
    child_workflow_id TEXT,
    started_at_epoch_ms INTEGER,
    completed_at_epoch_ms INTEGER,
    serialization TEXT,
    application_name TEXT DEFAULT NULL,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    PRIMARY KEY (workflow_uuid, function_id)
);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1cf87455a7090775a7a',1,'run_part',NULL,NULL,'fit_06631cd1cf87455a7090775a7a-1',1797825290572,1797825290577,NULL,'oddshift',1797825290000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1cf87455a7090775a7a',2,'run_part',NULL,NULL,'fit_06631cd1cf87455a7090775a7a-2',1797825290579,1797825290580,NULL,'oddshift',1797825290000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1cf87455a7090775a7a',3,'run_part',NULL,NULL,'fit_06631cd1cf87455a7090775a7a-3',1797825290581,1797825290582,NULL,'oddshift',1797825290000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1cf87455a7090775a7a-1',1,'compute','null',NULL,NULL,1797825290595,1797825290737,'portable_json','oddshift',1797825290000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1cf87455a7090775a7a',4,'DBOS.getResult','null',NULL,'fit_06631cd1cf87455a7090775a7a-1',1797825290584,1797825290795,'portable_json','oddshift',1797825290000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1cf87455a7090775a7a',5,'report_parts','null',NULL,NULL,1797825290797,1797825290799,'portable_json','oddshift',1797825290000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1cf87455a7090775a7a-2',1,'compute','null',NULL,NULL,1797825290771,1797825290912,'portable_json','oddshift',1797825290000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1cf87455a7090775a7a',6,'DBOS.getResult','null',NULL,'fit_06631cd1cf87455a7090775a7a-2',1797825290801,1797825290955,'portable_json','oddshift',1797825290000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1cf87455a7090775a7a',7,'report_parts','null',NULL,NULL,1797825290957,1797825290959,'portable_json','oddshift',1797825290000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1cf87455a7090775a7a-3',1,'compute','null',NULL,NULL,1797825290932,1797825291087,'portable_json','oddshift',1797825291000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1cf87455a7090775a7a',8,'DBOS.getResult','null',NULL,'fit_06631cd1cf87455a7090775a7a-3',1797825290960,1797825291115,'portable_json','oddshift',1797825291000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1cf87455a7090775a7a',9,'report_parts','null',NULL,NULL,1797825291117,1797825291121,'portable_json','oddshift',1797825291000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1cf87455a7090775a7a',10,'run_job',NULL,NULL,'fit_06631cd1cf87455a7090775a7a-10',1797825291123,1797825291125,NULL,'oddshift',1797825291000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1cf87455a7090775a7a-10',1,'compute','null',NULL,NULL,1797825291137,1797825291317,'portable_json','oddshift',1797825291000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1cf87455a7090775a7a',11,'DBOS.getResult','null',NULL,'fit_06631cd1cf87455a7090775a7a-10',1797825291126,1797825291338,'portable_json','oddshift',1797825291000);
INSERT INTO "operation_outputs" VALUES('opt_06631cd1dbe6ec2ab85a2447a9',1,'compute','null',NULL,NULL,1797825291364,1797825291784,'portable_json','oddshift',1797825291000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1e52c0d85756ea2e68a',1,'run_part',NULL,NULL,'fit_06631cd1e52c0d85756ea2e68a-1',1797825291973,1797825291975,NULL,'oddshift',1797825291000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1e52c0d85756ea2e68a',2,'run_part',NULL,NULL,'fit_06631cd1e52c0d85756ea2e68a-2',1797825291977,1797825291979,NULL,'oddshift',1797825291000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1e52c0d85756ea2e68a',3,'run_part',NULL,NULL,'fit_06631cd1e52c0d85756ea2e68a-3',1797825291980,1797825291984,NULL,'oddshift',1797825291000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1e52c0d85756ea2e68a',4,'run_part',NULL,NULL,'fit_06631cd1e52c0d85756ea2e68a-4',1797825291987,1797825291991,NULL,'oddshift',1797825291000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1e52c0d85756ea2e68a',5,'run_part',NULL,NULL,'fit_06631cd1e52c0d85756ea2e68a-5',1797825291992,1797825291993,NULL,'oddshift',1797825291000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1e52c0d85756ea2e68a',6,'run_part',NULL,NULL,'fit_06631cd1e52c0d85756ea2e68a-6',1797825291994,1797825291997,NULL,'oddshift',1797825291000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1e52c0d85756ea2e68a-1',1,'compute','null',NULL,NULL,1797825291996,1797825292132,'portable_json','oddshift',1797825292000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1e52c0d85756ea2e68a',7,'DBOS.getResult','null',NULL,'fit_06631cd1e52c0d85756ea2e68a-1',1797825291999,1797825292205,'portable_json','oddshift',1797825292000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1e52c0d85756ea2e68a',8,'report_parts','null',NULL,NULL,1797825292208,1797825292210,'portable_json','oddshift',1797825292000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1e52c0d85756ea2e68a-2',1,'compute','null',NULL,NULL,1797825292165,1797825292312,'portable_json','oddshift',1797825292000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1e52c0d85756ea2e68a',9,'DBOS.getResult','null',NULL,'fit_06631cd1e52c0d85756ea2e68a-2',1797825292214,1797825292372,'portable_json','oddshift',1797825292000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1e52c0d85756ea2e68a',10,'report_parts','null',NULL,NULL,1797825292375,1797825292378,'portable_json','oddshift',1797825292000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1e52c0d85756ea2e68a-3',1,'compute','null',NULL,NULL,1797825292342,1797825292520,'portable_json','oddshift',1797825292000);
INSERT INTO "operation_outputs" VALUES('fit_06631cd1e52c0d85756ea2e68a',11,'DBOS.getResult','null',NULL,'fit_06631cd1e52c0d85756ea2e68a-3',1797825292380,1797825292540,'portable_json','oddshift',1797825292000);
CREATE TABLE optimizations (
	id VARCHAR(40) NOT NULL, 
	workspace VARCHAR(64) NOT NULL, 
	created_at DATETIME NOT NULL, 
	format_version INTEGER NOT NULL, 
	idempotency_key VARCHAR(64), 
	fingerprint VARCHAR(64), 
	request JSON NOT NULL, 
	result JSON, 
	fit_id VARCHAR(40) NOT NULL, 
	policy_id VARCHAR(40), 
	status VARCHAR(16) NOT NULL, 
	fraction FLOAT NOT NULL, 
	stage VARCHAR(100) NOT NULL, 
	error JSON, 
	started_at DATETIME, 
	finished_at DATETIME, 
	PRIMARY KEY (id), 
	FOREIGN KEY(fit_id) REFERENCES fits (id), 
	FOREIGN KEY(policy_id) REFERENCES policies (id)
);
INSERT INTO "optimizations" VALUES('opt_06631cd1dbe6ec2ab85a2447a9','default','2026-12-21 03:54:51.347720',2,NULL,NULL,'{"fit_id": "fit_06631cd1cf87455a7090775a7a", "policy_class": {"features": ["x", "z", "u", "g"], "max_odds_ratio": 100.0, "type": "incremental_tree", "max_depth": 2, "min_leaf_rows": 20}, "constraints": [], "estimator": "one_step", "holdout": true, "seed": 0, "sweep": null, "level": 0.95, "propensity_floor": 0.01}','{"feasible": true, "policy": {"type": "incremental_tree", "root": {"column": "z", "threshold": -0.29, "levels": null, "missing": "right", "left": {"column": "x", "threshold": 0.07, "levels": null, "missing": "right", "left": {"delta": 0.0716490561621896}, "right": {"delta": 100.0}}, "right": {"column": "x", "threshold": -0.12, "levels": null, "missing": "right", "left": {"delta": 0.01}, "right": {"delta": 100.0}}}}, "held_out": {"value": {"estimate": 0.9122897325739047, "std_error": 0.2440955425109382, "lower": 0.4338712604657001, "upper": 1.390708204682109}, "difference": {"estimate": 0.4176897325739046, "std_error": 0.1338442617492674, "lower": 0.1553598000079886, "upper": 0.6800196651398207}, "treated_share": {"estimate": 0.5103537393027878, "std_error": 0.04527461457837012, "lower": 0.4216171253152503, "upper": 0.5990903532903253}}, "in_sample": {"value": {"estimate": 1.309581959415447, "std_error": null, "lower": null, "upper": null}, "difference": {"estimate": 0.8149819594154469, "std_error": null, "lower": null, "upper": null}, "treated_share": {"estimate": 0.557616877518613, "std_error": null, "lower": null, "upper": null}}, "constraints": [], "share_at_bound": 0.7866666666666667, "warnings": [], "policy_id": "pol_06631cd1e24fe77d31e71c7e4f", "frontier": null}','fit_06631cd1cf87455a7090775a7a','pol_06631cd1e24fe77d31e71c7e4f','succeeded',1.0,'succeeded',NULL,'2026-12-21 03:54:51.367403','2026-12-21 03:54:51.767821');
INSERT INTO "optimizations" VALUES('opt_06631cd2112f5e1b73cecd8652','default','2026-12-21 03:54:54.839675',2,NULL,NULL,'{"fit_id": "fit_06631cd1cf87455a7090775a7a", "policy_class": {"features": ["x", "z", "u", "g"], "max_odds_ratio": 100.0, "type": "incremental_linear"}, "constraints": [], "estimator": "one_step", "holdout": true, "seed": 0, "sweep": null, "level": 0.95, "propensity_floor": 0.01}',NULL,'fit_06631cd1cf87455a7090775a7a',NULL,'queued',0.0,'queued',NULL,NULL,NULL);
CREATE TABLE policies (
	id VARCHAR(40) NOT NULL, 
	workspace VARCHAR(64) NOT NULL, 
	created_at DATETIME NOT NULL, 
	format_version INTEGER NOT NULL, 
	idempotency_key VARCHAR(64), 
	fingerprint VARCHAR(64), 
	request JSON NOT NULL, 
	result JSON, 
	fit_id VARCHAR(40), 
	PRIMARY KEY (id), 
	FOREIGN KEY(fit_id) REFERENCES fits (id)
);
INSERT INTO "policies" VALUES('pol_06631cd1e24fe77d31e71c7e4f','default','2026-12-21 03:54:51.770437',2,NULL,NULL,'{"name": "Learned by opt_06631cd1dbe6ec2ab85a2447a9", "spec": {"type": "incremental_tree", "root": {"column": "z", "threshold": -0.29, "levels": null, "missing": "right", "left": {"column": "x", "threshold": 0.07, "levels": null, "missing": "right", "left": {"delta": 0.0716490561621896}, "right": {"delta": 100.0}}, "right": {"column": "x", "threshold": -0.12, "levels": null, "missing": "right", "left": {"delta": 0.01}, "right": {"delta": 100.0}}}}}',NULL,'fit_06631cd1cf87455a7090775a7a');
CREATE TABLE queues (
    queue_id TEXT PRIMARY KEY DEFAULT (hex(randomblob(16))),
    name TEXT NOT NULL UNIQUE,
    concurrency INTEGER,
    worker_concurrency INTEGER,
    rate_limit_max INTEGER,
    rate_limit_period_sec REAL,
    priority_enabled BOOLEAN NOT NULL DEFAULT FALSE,
    partition_queue BOOLEAN NOT NULL DEFAULT FALSE,
    polling_interval_sec REAL NOT NULL DEFAULT 1.0,
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    updated_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
, "application_name" TEXT DEFAULT NULL, "partition_concurrency" INTEGER DEFAULT NULL, "partition_worker_concurrency" INTEGER DEFAULT NULL, "partition_rate_limit_max" INTEGER DEFAULT NULL, "partition_rate_limit_period_sec" REAL DEFAULT NULL);
INSERT INTO "queues" VALUES('93B633CE8FFC956ED387D2DC16BE8555','coordination',NULL,NULL,NULL,NULL,1,1,3.0,1797825290000,1797825290166,'oddshift',NULL,8,NULL,NULL);
INSERT INTO "queues" VALUES('3515250E3C396B09B478793E2EAB0AA0','compute',NULL,1,NULL,NULL,1,0,3.0,1797825290000,1797825290175,'oddshift',NULL,NULL,NULL,NULL);
CREATE TABLE streams (
    workflow_uuid TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    "offset" INTEGER NOT NULL, function_id INTEGER NOT NULL DEFAULT 0, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, key, "offset"),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE tombstones (
	prefix VARCHAR(200) NOT NULL, 
	created_at FLOAT NOT NULL, 
	PRIMARY KEY (prefix)
);
INSERT INTO "tombstones" VALUES('v1/fits/fit_06631cd1cf87455a7090775a7a/parts',1.79782529131000947948e+09);
CREATE TABLE turns (
	workspace VARCHAR(64) NOT NULL, 
	last_turn INTEGER NOT NULL, 
	PRIMARY KEY (workspace)
);
INSERT INTO "turns" VALUES('default',18);
CREATE TABLE workers (
	id VARCHAR(64) NOT NULL, 
	slots INTEGER NOT NULL, 
	seen_at FLOAT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "workers" VALUES('embedded',1,1.79782529023200273515e+09);
CREATE TABLE workflow_events (
    workflow_uuid TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, key),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_events_history (
    workflow_uuid TEXT NOT NULL,
    function_id INTEGER NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, function_id, key),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid)
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_input (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    inputs TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
INSERT INTO "workflow_input" VALUES('fit_06631cd1cf87455a7090775a7a','{"namedArgs":{},"positionalArgs":["fit_06631cd1cf87455a7090775a7a",3]}',1797825290000);
INSERT INTO "workflow_input" VALUES('fit_06631cd1cf87455a7090775a7a-1','{"namedArgs":{},"positionalArgs":["fit_06631cd1cf87455a7090775a7a",0]}',1797825290000);
INSERT INTO "workflow_input" VALUES('fit_06631cd1cf87455a7090775a7a-2','{"namedArgs":{},"positionalArgs":["fit_06631cd1cf87455a7090775a7a",1]}',1797825290000);
INSERT INTO "workflow_input" VALUES('fit_06631cd1cf87455a7090775a7a-3','{"namedArgs":{},"positionalArgs":["fit_06631cd1cf87455a7090775a7a",2]}',1797825290000);
INSERT INTO "workflow_input" VALUES('fit_06631cd1cf87455a7090775a7a-10','{"namedArgs":{},"positionalArgs":["fit_06631cd1cf87455a7090775a7a"]}',1797825291000);
INSERT INTO "workflow_input" VALUES('opt_06631cd1dbe6ec2ab85a2447a9','{"namedArgs":{},"positionalArgs":["opt_06631cd1dbe6ec2ab85a2447a9"]}',1797825291000);
INSERT INTO "workflow_input" VALUES('fit_06631cd1e52c0d85756ea2e68a','{"namedArgs":{},"positionalArgs":["fit_06631cd1e52c0d85756ea2e68a",6]}',1797825291000);
INSERT INTO "workflow_input" VALUES('fit_06631cd1e52c0d85756ea2e68a-1','{"namedArgs":{},"positionalArgs":["fit_06631cd1e52c0d85756ea2e68a",0]}',1797825291000);
INSERT INTO "workflow_input" VALUES('fit_06631cd1e52c0d85756ea2e68a-2','{"namedArgs":{},"positionalArgs":["fit_06631cd1e52c0d85756ea2e68a",1]}',1797825291000);
INSERT INTO "workflow_input" VALUES('fit_06631cd1e52c0d85756ea2e68a-3','{"namedArgs":{},"positionalArgs":["fit_06631cd1e52c0d85756ea2e68a",2]}',1797825291000);
INSERT INTO "workflow_input" VALUES('fit_06631cd1e52c0d85756ea2e68a-4','{"namedArgs":{},"positionalArgs":["fit_06631cd1e52c0d85756ea2e68a",3]}',1797825291000);
INSERT INTO "workflow_input" VALUES('fit_06631cd1e52c0d85756ea2e68a-5','{"namedArgs":{},"positionalArgs":["fit_06631cd1e52c0d85756ea2e68a",4]}',1797825291000);
INSERT INTO "workflow_input" VALUES('fit_06631cd1e52c0d85756ea2e68a-6','{"namedArgs":{},"positionalArgs":["fit_06631cd1e52c0d85756ea2e68a",5]}',1797825291000);
INSERT INTO "workflow_input" VALUES('fit_06631cd210880e14eb69cd3bde','{"namedArgs":{},"positionalArgs":["fit_06631cd210880e14eb69cd3bde"]}',1797825294000);
INSERT INTO "workflow_input" VALUES('fit_06631cd210ecb27a3c407a9d82','{"namedArgs":{},"positionalArgs":["fit_06631cd210ecb27a3c407a9d82",2]}',1797825294000);
INSERT INTO "workflow_input" VALUES('opt_06631cd2112f5e1b73cecd8652','{"namedArgs":{},"positionalArgs":["opt_06631cd2112f5e1b73cecd8652"]}',1797825294000);
INSERT INTO "workflow_input" VALUES('ev_06631cd211814419822645551a','{"namedArgs":{},"positionalArgs":["ev_06631cd211814419822645551a"]}',1797825294000);
CREATE TABLE workflow_output (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    output TEXT,
    error TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
INSERT INTO "workflow_output" VALUES('fit_06631cd1cf87455a7090775a7a-1','null',NULL,1797825290000);
INSERT INTO "workflow_output" VALUES('fit_06631cd1cf87455a7090775a7a-2','null',NULL,1797825290000);
INSERT INTO "workflow_output" VALUES('fit_06631cd1cf87455a7090775a7a-3','null',NULL,1797825291000);
INSERT INTO "workflow_output" VALUES('fit_06631cd1cf87455a7090775a7a-10','null',NULL,1797825291000);
INSERT INTO "workflow_output" VALUES('fit_06631cd1cf87455a7090775a7a','null',NULL,1797825291000);
INSERT INTO "workflow_output" VALUES('opt_06631cd1dbe6ec2ab85a2447a9','null',NULL,1797825291000);
INSERT INTO "workflow_output" VALUES('fit_06631cd1e52c0d85756ea2e68a-1','null',NULL,1797825292000);
INSERT INTO "workflow_output" VALUES('fit_06631cd1e52c0d85756ea2e68a-2','null',NULL,1797825292000);
INSERT INTO "workflow_output" VALUES('fit_06631cd1e52c0d85756ea2e68a-3','null',NULL,1797825292000);
CREATE TABLE workflow_schedules (
    schedule_id TEXT PRIMARY KEY,
    schedule_name TEXT NOT NULL UNIQUE,
    workflow_name TEXT NOT NULL,
    workflow_class_name TEXT,
    schedule TEXT NOT NULL,
    status TEXT NOT NULL DEFAULT 'ACTIVE',
    context TEXT NOT NULL
, "last_fired_at" TEXT DEFAULT NULL, "automatic_backfill" BOOLEAN NOT NULL DEFAULT FALSE, "cron_timezone" TEXT DEFAULT NULL, "queue_name" TEXT DEFAULT NULL, "application_name" TEXT DEFAULT NULL, "object_name" TEXT DEFAULT NULL, "object_id" TEXT DEFAULT NULL, "queue_partition_key" TEXT DEFAULT NULL);
CREATE TABLE workflow_status (
    workflow_uuid TEXT PRIMARY KEY,
    status TEXT,
    name TEXT,
    authenticated_user TEXT,
    assumed_role TEXT,
    authenticated_roles TEXT,
    request TEXT,
    output TEXT,
    error TEXT,
    executor_id TEXT,
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    updated_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    application_version TEXT,
    application_id TEXT,
    class_name TEXT DEFAULT NULL,
    config_name TEXT DEFAULT NULL,
    recovery_attempts INTEGER DEFAULT 0,
    queue_name TEXT,
    workflow_timeout_ms INTEGER,
    workflow_deadline_epoch_ms INTEGER,
    inputs TEXT,
    started_at_epoch_ms INTEGER,
    deduplication_id TEXT,
    priority INTEGER NOT NULL DEFAULT 0
, queue_partition_key TEXT, forked_from TEXT, "owner_xid" TEXT DEFAULT NULL, "parent_workflow_id" TEXT DEFAULT NULL, "serialization" TEXT DEFAULT NULL, "delay_until_epoch_ms" BIGINT DEFAULT NULL, "was_forked_from" BOOLEAN NOT NULL DEFAULT FALSE, "rate_limited" BOOLEAN NOT NULL DEFAULT FALSE, "completed_at" BIGINT, "attributes" TEXT, "schedule_name" TEXT, "debounce_deadline_epoch_ms" BIGINT DEFAULT NULL, "is_debounced" BOOLEAN NOT NULL DEFAULT FALSE, "application_name" TEXT DEFAULT NULL, "creator_xid" TEXT DEFAULT NULL, "suspend_key" TEXT DEFAULT NULL, "archive_pending" BOOLEAN DEFAULT NULL, "result_waiter_ids" TEXT DEFAULT NULL, "object_name" TEXT DEFAULT NULL, "object_id" TEXT DEFAULT NULL);
INSERT INTO "workflow_status" VALUES('fit_06631cd1cf87455a7090775a7a','SUCCESS','spread_fit',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797825290000,1797825291000,'1',NULL,NULL,NULL,1,'coordination',NULL,NULL,NULL,1797825290000,NULL,1,'default',NULL,NULL,NULL,'portable_json',NULL,0,0,1797825291000,'null',NULL,NULL,0,'oddshift','367d2109-bbab-4d99-868b-52437a872c6f',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631cd1cf87455a7090775a7a-1','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797825290000,1797825290000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797825290000,NULL,1,NULL,NULL,NULL,'fit_06631cd1cf87455a7090775a7a','portable_json',NULL,0,0,1797825290000,'null',NULL,NULL,0,'oddshift','cf625c16-b2fc-4d34-b42d-87b7b6c1b2d3',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631cd1cf87455a7090775a7a-2','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797825290000,1797825290000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797825290000,NULL,2,NULL,NULL,NULL,'fit_06631cd1cf87455a7090775a7a','portable_json',NULL,0,0,1797825290000,'null',NULL,NULL,0,'oddshift','977b34c8-afe7-4a29-9f85-4176d1e2f478',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631cd1cf87455a7090775a7a-3','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797825290000,1797825291000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797825290000,NULL,3,NULL,NULL,NULL,'fit_06631cd1cf87455a7090775a7a','portable_json',NULL,0,0,1797825291000,'null',NULL,NULL,0,'oddshift','f4702bbd-c1dd-42d6-8b48-854e7b6d6db2',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631cd1cf87455a7090775a7a-10','SUCCESS','run_job',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797825291000,1797825291000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797825291000,NULL,4,NULL,NULL,NULL,'fit_06631cd1cf87455a7090775a7a','portable_json',NULL,0,0,1797825291000,'null',NULL,NULL,0,'oddshift','885cf289-7f3e-4a3d-b1b9-3a0cf3aac297',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('opt_06631cd1dbe6ec2ab85a2447a9','SUCCESS','run_job',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797825291000,1797825291000,'1',NULL,NULL,NULL,1,'compute',NULL,NULL,NULL,1797825291000,NULL,5,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,1797825291000,'null',NULL,NULL,0,'oddshift','4b62fc83-fa18-4a75-96d9-38353c792ccb',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631cd1e52c0d85756ea2e68a','PENDING','spread_fit',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797825291000,1797825291000,'1',NULL,NULL,NULL,1,'coordination',NULL,NULL,NULL,1797825291000,NULL,6,'default',NULL,'3af3f81c-4f43-4942-abec-88aaefa783da',NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','d6370e16-fabe-401b-877c-d3be5caeaacc',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631cd1e52c0d85756ea2e68a-1','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797825291000,1797825292000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797825291000,NULL,6,NULL,NULL,NULL,'fit_06631cd1e52c0d85756ea2e68a','portable_json',NULL,0,0,1797825292000,'null',NULL,NULL,0,'oddshift','6c4bbf9a-bc45-4acf-9bf0-2889bfacddd9',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631cd1e52c0d85756ea2e68a-2','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797825291000,1797825292000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797825292000,NULL,7,NULL,NULL,NULL,'fit_06631cd1e52c0d85756ea2e68a','portable_json',NULL,0,0,1797825292000,'null',NULL,NULL,0,'oddshift','6809fe5f-3527-42bd-8c13-352e2900eae1',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631cd1e52c0d85756ea2e68a-3','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797825291000,1797825292000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797825292000,NULL,8,NULL,NULL,NULL,'fit_06631cd1e52c0d85756ea2e68a','portable_json',NULL,0,0,1797825292000,'null',NULL,NULL,0,'oddshift','8547acb9-f643-4b31-b3cd-976d84b4f23b',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631cd1e52c0d85756ea2e68a-4','PENDING','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797825291000,1797825292000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797825292000,NULL,9,NULL,NULL,'58915fb1-72cd-41cf-bc74-0f2fbc544b64','fit_06631cd1e52c0d85756ea2e68a','portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','70e7a6b3-84d0-4c66-a916-523b11f36c9e',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631cd1e52c0d85756ea2e68a-5','ENQUEUED','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797825291000,1797825291000,'1','',NULL,NULL,0,'compute',NULL,NULL,NULL,NULL,NULL,10,NULL,NULL,NULL,'fit_06631cd1e52c0d85756ea2e68a','portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','867d065f-2df5-4192-bd86-5e8512fe009d',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631cd1e52c0d85756ea2e68a-6','ENQUEUED','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797825291000,1797825291000,'1','',NULL,NULL,0,'compute',NULL,NULL,NULL,NULL,NULL,11,NULL,NULL,NULL,'fit_06631cd1e52c0d85756ea2e68a','portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','2a9c80e1-57df-4585-80bf-cfc4b4aa03ce',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631cd210880e14eb69cd3bde','ENQUEUED','run_job',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797825294000,1797825294000,'1',NULL,NULL,NULL,0,'compute',NULL,NULL,NULL,NULL,NULL,13,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','b10be8a4-4d6e-4362-9716-9a5bdd7d7508',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631cd210ecb27a3c407a9d82','ENQUEUED','spread_fit',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797825294000,1797825294000,'1',NULL,NULL,NULL,0,'coordination',NULL,NULL,NULL,NULL,NULL,14,'default',NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','ce4afddd-b349-4b4b-a948-beeb1f22afb2',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('opt_06631cd2112f5e1b73cecd8652','ENQUEUED','run_job',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797825294000,1797825294000,'1',NULL,NULL,NULL,0,'compute',NULL,NULL,NULL,NULL,NULL,17,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','d016f393-b57d-496d-a541-8f1ed41e2025',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('ev_06631cd211814419822645551a','ENQUEUED','run_job',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797825294000,1797825294000,'1',NULL,NULL,NULL,0,'compute',NULL,NULL,NULL,NULL,NULL,18,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','8dfb81f2-454b-4e1e-aa62-a9e052f771a9',NULL,NULL,NULL,NULL,NULL);
CREATE INDEX ix_datasets_workspace ON datasets (workspace, id);
CREATE UNIQUE INDEX ix_datasets_idempotency ON datasets (workspace, idempotency_key);
CREATE INDEX ix_fits_dataset_id ON fits (dataset_id);
CREATE INDEX ix_fits_status ON fits (status);
CREATE INDEX ix_fits_workspace ON fits (workspace, id);
CREATE UNIQUE INDEX ix_fits_idempotency ON fits (workspace, idempotency_key);
CREATE INDEX ix_policies_fit_id ON policies (fit_id);
CREATE INDEX ix_policies_workspace ON policies (workspace, id);
CREATE UNIQUE INDEX ix_policies_idempotency ON policies (workspace, idempotency_key);
CREATE INDEX ix_evaluations_fit_id ON evaluations (fit_id);
CREATE INDEX ix_evaluations_workspace ON evaluations (workspace, id);
CREATE UNIQUE INDEX ix_evaluations_idempotency ON evaluations (workspace, idempotency_key);
CREATE INDEX ix_optimizations_policy_id ON optimizations (policy_id);
CREATE INDEX ix_optimizations_fit_id ON optimizations (fit_id);
CREATE INDEX ix_optimizations_status ON optimizations (status);
CREATE INDEX ix_optimizations_workspace ON optimizations (workspace, id);
CREATE UNIQUE INDEX ix_optimizations_idempotency ON optimizations (workspace, idempotency_key);
CREATE INDEX ix_evaluations_status ON evaluations (status);
CREATE INDEX workflow_status_created_at_index ON workflow_status (created_at);
CREATE INDEX idx_workflow_topic ON notifications (destination_uuid, topic);
CREATE INDEX "idx_workflow_status_delayed" ON "workflow_status" ("delay_until_epoch_ms") WHERE status = 'DELAYED';
CREATE INDEX "idx_workflow_status_forked_from" ON "workflow_status" ("forked_from") WHERE "forked_from" IS NOT NULL;
CREATE INDEX "idx_workflow_status_parent_workflow_id" ON "workflow_status" ("parent_workflow_id") WHERE "parent_workflow_id" IS NOT NULL;
CREATE UNIQUE INDEX "uq_workflow_status_dedup_id" ON "workflow_status" ("queue_name", "deduplication_id") WHERE "deduplication_id" IS NOT NULL;
CREATE INDEX "idx_workflow_status_pending" ON "workflow_status" ("created_at") WHERE "status" = 'PENDING';
CREATE INDEX "idx_workflow_status_failed" ON "workflow_status" ("status", "created_at") WHERE "status" IN ('ERROR', 'CANCELLED', 'MAX_RECOVERY_ATTEMPTS_EXCEEDED');
CREATE INDEX "idx_workflow_status_rate_limited" ON "workflow_status" ("queue_name", "started_at_epoch_ms") WHERE "rate_limited" = TRUE;
CREATE INDEX "idx_workflow_status_completed_at" ON "workflow_status" ("completed_at") WHERE "completed_at" IS NOT NULL;
CREATE INDEX "idx_workflow_status_started_at" ON "workflow_status" ("started_at_epoch_ms") WHERE "started_at_epoch_ms" IS NOT NULL;
CREATE INDEX "idx_workflow_status_schedule_name" ON "workflow_status" ("schedule_name") WHERE "schedule_name" IS NOT NULL;
CREATE UNIQUE INDEX "uq_application_versions_owner_version"
    ON application_versions ("application_name", "version_name")
    WHERE "application_name" IS NOT NULL;
CREATE UNIQUE INDEX "uq_application_versions_unclaimed_version"
    ON application_versions ("version_name")
    WHERE "application_name" IS NULL;
CREATE INDEX idx_workflow_input_retention
    ON workflow_input (retention_timestamp);
CREATE INDEX idx_workflow_output_retention
    ON workflow_output (retention_timestamp);
CREATE INDEX idx_operation_outputs_retention
    ON operation_outputs (retention_timestamp);
CREATE INDEX "idx_workflow_status_in_flight_v2" ON "workflow_status" ("queue_name", "status", "priority", "created_at", "application_name") WHERE "status" IN ('ENQUEUED', 'PENDING');
CREATE INDEX "idx_workflow_status_partition_dequeue_v3" ON "workflow_status" ("queue_name", "status", "queue_partition_key", "priority", "created_at", "workflow_uuid", "application_name") WHERE "status" IN ('ENQUEUED', 'PENDING') AND "queue_partition_key" IS NOT NULL;
CREATE INDEX "idx_operation_outputs_completed_at_function_name_v2" ON "operation_outputs" ("completed_at_epoch_ms", "function_name", "application_name");
CREATE INDEX "idx_application_versions_timestamp" ON "application_versions" ("version_timestamp" DESC);
CREATE INDEX "idx_application_versions_owner_timestamp" ON "application_versions" ("application_name", "version_timestamp" DESC);
CREATE INDEX "idx_workflow_status_suspended" ON "workflow_status" ("delay_until_epoch_ms") WHERE "status" = 'SUSPENDED';
CREATE INDEX "idx_workflow_status_deadline_v2" ON "workflow_status" ("workflow_deadline_epoch_ms") WHERE "status" IN ('ENQUEUED', 'PENDING', 'DELAYED', 'SUSPENDED') AND "workflow_deadline_epoch_ms" IS NOT NULL;
CREATE INDEX "idx_external_objects_store_created_at" ON "external_objects" ("store_id", "created_at");
CREATE INDEX "idx_workflow_status_archive_pending" ON "workflow_status" ("application_name", "completed_at", "workflow_uuid") WHERE "archive_pending" IS TRUE;
CREATE INDEX "idx_workflow_status_object" ON "workflow_status" ("object_name", "created_at", "application_name") WHERE "object_name" IS NOT NULL;
CREATE INDEX "idx_workflow_status_object_id" ON "workflow_status" ("object_id", "created_at", "application_name") WHERE "object_id" IS NOT NULL;
COMMIT;