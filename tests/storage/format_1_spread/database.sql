BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0001');
CREATE TABLE application_versions (
    version_id TEXT NOT NULL PRIMARY KEY,
    version_name TEXT NOT NULL UNIQUE,
    version_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
, "application_name" TEXT DEFAULT NULL);
INSERT INTO "application_versions" VALUES('398f472f-5d27-478c-9fcb-d4b117d500a6','1',1797822084000,1797822084000,'oddshift');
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
INSERT INTO "datasets" VALUES('ds_06631c12bcb642bf9964223631','default','2026-12-21 03:01:24.855404',1,NULL,NULL,'{"name": null, "options": {"separator": null, "decimal": null, "encoding": null, "header_row": null, "missing": null, "sheet": null, "text_columns": null, "date_order": null}}','{"rows": 150, "columns": [{"name": "x", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null}, {"name": "z", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null}, {"name": "g", "type": "category", "missing": 0, "levels": ["F", "M"], "distinct": 2, "codes": null}, {"name": "a", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null}, {"name": "y", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null}, {"name": "u", "type": "number", "missing": 55, "levels": null, "distinct": null, "codes": null}], "reading": {"format": "csv", "compression": null, "encoding": "utf-8", "separator": ",", "decimal": ".", "thousands": null, "header_row": 1, "missing": [], "sheet": null, "date_order": null}, "warnings": []}','1a39081e931af58b1255e62193e2d0ba50247da458a9c3eeacf05f911bcdf93c');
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
	fit_id VARCHAR(40) NOT NULL, 
	PRIMARY KEY (id), 
	FOREIGN KEY(fit_id) REFERENCES fits (id)
);
INSERT INTO "evaluations" VALUES('ev_06631c12d1edcc15e835425336','default','2026-12-21 03:01:26.245868',1,NULL,NULL,'{"fit_id": "fit_06631c12bd57e6af441801162c", "deltas": [0.5, 3.0], "policies": [{"type": "static", "treat": true}], "baseline": {"type": "incremental", "delta": 1.0}, "estimator": "one_step", "level": 0.95, "by": "g", "quantiles": [0.25, 0.5], "weighting": "propensity", "propensity_floor": 0.01}','{"baseline_policy": {"type": "incremental", "delta": 1.0}, "baseline_value": {"estimate": 0.4946, "std_error": 0.20670005386227325, "lower": 0.08947533882745518, "upper": 0.8997246611725448}, "no_effect_p_value": 0.00435, "results": [{"policy": {"type": "incremental", "delta": 0.5}, "policy_id": null, "name": null, "value": {"estimate": 0.3576575771036557, "std_error": 0.19328613634147543, "lower": -0.021176288836534607, "upper": 0.7364914430438461}, "difference": {"estimate": -0.13694242289634428, "std_error": 0.0441203429816467, "lower": -0.22341670612592635, "upper": -0.05046813966676221}, "treated_share": {"estimate": 0.34496090478506614, "std_error": 0.03878918516364423, "lower": 0.26893549887466806, "upper": 0.4209863106954642}, "band": {"lower": -0.06900004548702282, "upper": 0.7843151996943343}, "effective_sample_size": 136.6925016245544, "quantiles": [{"estimate": -1.16, "std_error": 0.2678620648854434, "lower": -1.75, "upper": -0.7, "level": 0.25}, {"estimate": 0.22, "std_error": 0.2040853827698616, "lower": -0.21, "upper": 0.59, "level": 0.5}], "groups": [{"level": "F", "rows": 74, "value": {"estimate": 0.3914368995876498, "std_error": 0.2501618626885951, "lower": -0.09887134158745081, "upper": 0.8817451407627505}, "difference": {"estimate": -0.12329283014207995, "std_error": 0.0483562027741277, "lower": -0.2180692460084861, "upper": -0.02851641427567382}, "treated_share": {"estimate": 0.23996716523455958, "std_error": 0.0466349763955064, "lower": 0.14856429107949148, "upper": 0.33137003938962767}, "warnings": []}, {"level": "M", "rows": 76, "value": {"estimate": 0.3247671841587142, "std_error": 0.2935506736654023, "lower": -0.2505815638629447, "upper": 0.9001159321803731}, "difference": {"estimate": -0.15023281584128587, "std_error": 0.07322074699742692, "lower": -0.2937428428773619, "upper": -0.006722788805209823}, "treated_share": {"estimate": 0.4471916511895067, "std_error": 0.05933344222686938, "lower": 0.3309002413460547, "upper": 0.5634830610329586}, "warnings": []}], "warnings": []}, {"policy": {"type": "incremental", "delta": 3.0}, "policy_id": null, "name": null, "value": {"estimate": 0.6064179161451525, "std_error": 0.23234825058412006, "lower": 0.15102371312938967, "upper": 1.0618121191609153}, "difference": {"estimate": 0.11181791614515255, "std_error": 0.06210055927194516, "lower": -0.009896943447654877, "upper": 0.23353277573795997}, "treated_share": {"estimate": 0.6983323726475397, "std_error": 0.03608409848478142, "lower": 0.6276088392027718, "upper": 0.7690559060923076}, "band": {"lower": 0.09353502612666198, "upper": 1.119300806163643}, "effective_sample_size": 122.30162341924401, "quantiles": [{"estimate": -1.21, "std_error": 0.34439408342414146, "lower": -2.21, "upper": -0.86, "level": 0.25}, {"estimate": 0.59, "std_error": 0.255106728462327, "lower": -0.02, "upper": 0.98, "level": 0.5}], "groups": [{"level": "F", "rows": 74, "value": {"estimate": 0.6508335988612284, "std_error": 0.3148614759402653, "lower": 0.033716445899183656, "upper": 1.267950751823273}, "difference": {"estimate": 0.1361038691314986, "std_error": 0.08340305080551888, "lower": -0.027363106648082725, "upper": 0.29957084491107994}, "treated_share": {"estimate": 0.5937210863629805, "std_error": 0.05677886322116502, "lower": 0.4824365593663712, "upper": 0.7050056133595898}, "warnings": []}, {"level": "M", "rows": 76, "value": {"estimate": 0.563171067184763, "std_error": 0.34096775092534065, "lower": -0.10511344451852833, "upper": 1.2314555788880543}, "difference": {"estimate": 0.08817106718476295, "std_error": 0.09172214657391446, "lower": -0.09160103668481329, "upper": 0.2679431710543392}, "treated_share": {"estimate": 0.8001907303456631, "std_error": 0.04170102944935499, "lower": 0.7184582145066832, "upper": 0.881923246184643}, "warnings": []}], "warnings": []}, {"policy": {"type": "static", "treat": true}, "policy_id": null, "name": null, "value": {"estimate": 0.45091779907396984, "std_error": 0.28807795496070504, "lower": -0.11370461738896381, "upper": 1.0155402155369035}, "difference": {"estimate": -0.043682200926030125, "std_error": 0.16174263013844714, "lower": -0.3606919307621692, "upper": 0.2733275289101089}, "treated_share": {"estimate": 1.0, "std_error": 0.0, "lower": 1.0, "upper": 1.0}, "band": {"lower": -0.18498220757303946, "upper": 1.0868178057209792}, "effective_sample_size": 62.96210224124758, "quantiles": [{"estimate": -1.49, "std_error": 0.5000091877861609, "lower": -2.82, "upper": -0.86, "level": 0.25}, {"estimate": 0.83, "std_error": 0.415823967393593, "lower": -0.46, "upper": 1.17, "level": 0.5}], "groups": [{"level": "F", "rows": 74, "value": {"estimate": 0.47299786203397076, "std_error": 0.4279733347927539, "lower": -0.36581446050332966, "upper": 1.311810184571271}, "difference": {"estimate": -0.041731867695758956, "std_error": 0.2506782130518218, "lower": -0.5330521369861881, "upper": 0.4495884015946703}, "treated_share": {"estimate": 1.0, "std_error": 0.0, "lower": 1.0, "upper": 1.0}, "warnings": []}, {"level": "M", "rows": 76, "value": {"estimate": 0.4294187904023901, "std_error": 0.38680375575106074, "lower": -0.3287026399545167, "upper": 1.1875402207592969}, "difference": {"estimate": -0.04558120959760991, "std_error": 0.20574557109669214, "lower": -0.44883511892575156, "upper": 0.35767269973053173}, "treated_share": {"estimate": 1.0, "std_error": 0.0, "lower": 1.0, "upper": 1.0}, "warnings": []}], "warnings": []}], "warnings": []}','fit_06631c12bd57e6af441801162c');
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
INSERT INTO "fits" VALUES('fit_06631c12bd57e6af441801162c','default','2026-12-21 03:01:24.896786',1,NULL,NULL,'{"dataset_id": "ds_06631c12bcb642bf9964223631", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "u", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "auto", "max_training_rows": 1000000}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 3, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop"}','{"rows_used": 150, "rows_dropped": 0, "clusters": null, "treated_level": "1", "control_level": "0", "diagnostics": {"treated_share": 0.4866666666666667, "overlap": {"control": {"rows": 77, "histogram": [0, 0, 4, 8, 7, 5, 10, 9, 5, 8, 4, 1, 5, 2, 3, 4, 1, 1, 0, 0], "quantiles": [0.12240770724497295, 0.15496450297206607, 0.25535660284010003, 0.3589958673834343, 0.5179175942964649, 0.7539293286501793, 0.8536849033085117]}, "treated": {"rows": 73, "histogram": [0, 0, 0, 1, 1, 2, 3, 10, 7, 5, 3, 3, 8, 7, 9, 9, 4, 1, 0, 0], "quantiles": [0.19441903800158142, 0.30461958211577705, 0.4082981431935487, 0.6188268032391606, 0.7302960339483411, 0.820339939726467, 0.8850672311516296]}}, "immovable_share": 0.0, "calibration": [{"rows": 22, "predicted": 0.19163912150988124, "observed": 0.09090909090909093}, {"rows": 21, "predicted": 0.3149912731671369, "observed": 0.28571428571428575}, {"rows": 21, "predicted": 0.38080057312707244, "observed": 0.5238095238095238}, {"rows": 22, "predicted": 0.45995705322762453, "observed": 0.45454545454545464}, {"rows": 21, "predicted": 0.5860635143473563, "observed": 0.5714285714285715}, {"rows": 21, "predicted": 0.6928627468923635, "observed": 0.7619047619047621}, {"rows": 22, "predicted": 0.7935191706013256, "observed": 0.7272727272727274}], "losses": {"propensity": {"metric": "log_loss", "rows": 150, "loss": 0.6009933689802728, "constant_loss": 0.6927915828524811}, "control": {"metric": "mean_squared_error", "rows": 77, "loss": 0.902814392387986, "constant_loss": 2.31997895091921}, "treated": {"metric": "mean_squared_error", "rows": 73, "loss": 1.0186028817326105, "constant_loss": 9.765712666541564}}, "models": [{"repeat": 0, "fold": 0, "propensity": "logistic", "outcome": "linear"}, {"repeat": 0, "fold": 1, "propensity": "logistic", "outcome": "linear"}, {"repeat": 0, "fold": 2, "propensity": "logistic", "outcome": "linear"}], "balance": [{"column": "x", "level": null, "before": 0.6332827376886222, "after": 0.09217521168245998}, {"column": "z", "level": null, "before": -0.5247456587313614, "after": -0.0969636888385252}, {"column": "u", "level": null, "before": 0.00165205531328858, "after": -0.005572105097093263}, {"column": "u", "level": "(missing)", "before": 0.7180096830597891, "after": -0.01437900818816519}, {"column": "g", "level": "M", "before": 0.4957054275555927, "after": 0.09612480538642713}, {"column": "g", "level": "F", "before": -0.49570542755559255, "after": -0.09612480538642715}]}, "warnings": []}','ds_06631c12bcb642bf9964223631','succeeded',1.0,'succeeded',NULL,'2026-12-21 03:01:25.116073','2026-12-21 03:01:25.797408');
INSERT INTO "fits" VALUES('fit_06631c12d310b8eff53473091f','default','2026-12-21 03:01:26.320347',1,NULL,NULL,'{"dataset_id": "ds_06631c12bcb642bf9964223631", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "u", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "auto", "max_training_rows": 1000000}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 6, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop"}',NULL,'ds_06631c12bcb642bf9964223631','running',0.45,'3 of 6 folds fitted',NULL,'2026-12-21 03:01:26.520228',NULL);
INSERT INTO "fits" VALUES('fit_06631c133d78e6cbfd15a7c7fd','default','2026-12-21 03:01:33.293840',1,NULL,NULL,'{"dataset_id": "ds_06631c12bcb642bf9964223631", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "u", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "auto", "max_training_rows": 1000000}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 1, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop"}',NULL,'ds_06631c12bcb642bf9964223631','queued',0.0,'queued',NULL,NULL,NULL);
INSERT INTO "fits" VALUES('fit_06631c133de1e559a4d31b841a','default','2026-12-21 03:01:33.320713',1,NULL,NULL,'{"dataset_id": "ds_06631c12bcb642bf9964223631", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "u", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "auto", "max_training_rows": 1000000}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 2, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop"}',NULL,'ds_06631c12bcb642bf9964223631','queued',0.0,'queued',NULL,NULL,NULL);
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
INSERT INTO "operation_outputs" VALUES('fit_06631c12bd57e6af441801162c',1,'run_part',NULL,NULL,'fit_06631c12bd57e6af441801162c-1',1797822085056,1797822085063,NULL,'oddshift',1797822085000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12bd57e6af441801162c',2,'run_part',NULL,NULL,'fit_06631c12bd57e6af441801162c-2',1797822085066,1797822085069,NULL,'oddshift',1797822085000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12bd57e6af441801162c',3,'run_part',NULL,NULL,'fit_06631c12bd57e6af441801162c-3',1797822085070,1797822085073,NULL,'oddshift',1797822085000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12bd57e6af441801162c-1',1,'compute','null',NULL,NULL,1797822085114,1797822085247,'portable_json','oddshift',1797822085000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12bd57e6af441801162c',4,'DBOS.getResult','null',NULL,'fit_06631c12bd57e6af441801162c-1',1797822085075,1797822085286,'portable_json','oddshift',1797822085000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12bd57e6af441801162c',5,'report_parts','null',NULL,NULL,1797822085289,1797822085292,'portable_json','oddshift',1797822085000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12bd57e6af441801162c-2',1,'compute','null',NULL,NULL,1797822085281,1797822085435,'portable_json','oddshift',1797822085000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12bd57e6af441801162c',6,'DBOS.getResult','null',NULL,'fit_06631c12bd57e6af441801162c-2',1797822085295,1797822085456,'portable_json','oddshift',1797822085000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12bd57e6af441801162c',7,'report_parts','null',NULL,NULL,1797822085460,1797822085461,'portable_json','oddshift',1797822085000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12bd57e6af441801162c-3',1,'compute','null',NULL,NULL,1797822085491,1797822085615,'portable_json','oddshift',1797822085000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12bd57e6af441801162c',8,'DBOS.getResult','null',NULL,'fit_06631c12bd57e6af441801162c-3',1797822085463,1797822085670,'portable_json','oddshift',1797822085000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12bd57e6af441801162c',9,'report_parts','null',NULL,NULL,1797822085672,1797822085674,'portable_json','oddshift',1797822085000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12bd57e6af441801162c',10,'run_job',NULL,NULL,'fit_06631c12bd57e6af441801162c-10',1797822085676,1797822085679,NULL,'oddshift',1797822085000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12bd57e6af441801162c-10',1,'compute','null',NULL,NULL,1797822085708,1797822085805,'portable_json','oddshift',1797822085000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12bd57e6af441801162c',11,'DBOS.getResult','null',NULL,'fit_06631c12bd57e6af441801162c-10',1797822085681,1797822085836,'portable_json','oddshift',1797822085000);
INSERT INTO "operation_outputs" VALUES('opt_06631c12cbda5fe143e7145143',1,'compute','null',NULL,NULL,1797822085875,1797822086209,'portable_json','oddshift',1797822086000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12d310b8eff53473091f',1,'run_part',NULL,NULL,'fit_06631c12d310b8eff53473091f-1',1797822086468,1797822086471,NULL,'oddshift',1797822086000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12d310b8eff53473091f',2,'run_part',NULL,NULL,'fit_06631c12d310b8eff53473091f-2',1797822086473,1797822086476,NULL,'oddshift',1797822086000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12d310b8eff53473091f',3,'run_part',NULL,NULL,'fit_06631c12d310b8eff53473091f-3',1797822086478,1797822086481,NULL,'oddshift',1797822086000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12d310b8eff53473091f',4,'run_part',NULL,NULL,'fit_06631c12d310b8eff53473091f-4',1797822086483,1797822086486,NULL,'oddshift',1797822086000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12d310b8eff53473091f',5,'run_part',NULL,NULL,'fit_06631c12d310b8eff53473091f-5',1797822086488,1797822086490,NULL,'oddshift',1797822086000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12d310b8eff53473091f',6,'run_part',NULL,NULL,'fit_06631c12d310b8eff53473091f-6',1797822086492,1797822086495,NULL,'oddshift',1797822086000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12d310b8eff53473091f-1',1,'compute','null',NULL,NULL,1797822086519,1797822086643,'portable_json','oddshift',1797822086000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12d310b8eff53473091f',7,'DBOS.getResult','null',NULL,'fit_06631c12d310b8eff53473091f-1',1797822086496,1797822086652,'portable_json','oddshift',1797822086000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12d310b8eff53473091f',8,'report_parts','null',NULL,NULL,1797822086655,1797822086657,'portable_json','oddshift',1797822086000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12d310b8eff53473091f-2',1,'compute','null',NULL,NULL,1797822086685,1797822086828,'portable_json','oddshift',1797822086000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12d310b8eff53473091f',9,'DBOS.getResult','null',NULL,'fit_06631c12d310b8eff53473091f-2',1797822086659,1797822086869,'portable_json','oddshift',1797822086000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12d310b8eff53473091f',10,'report_parts','null',NULL,NULL,1797822086873,1797822086876,'portable_json','oddshift',1797822086000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12d310b8eff53473091f-3',1,'compute','null',NULL,NULL,1797822086851,1797822086973,'portable_json','oddshift',1797822086000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12d310b8eff53473091f',11,'DBOS.getResult','null',NULL,'fit_06631c12d310b8eff53473091f-3',1797822086886,1797822086991,'portable_json','oddshift',1797822086000);
INSERT INTO "operation_outputs" VALUES('fit_06631c12d310b8eff53473091f',12,'report_parts','null',NULL,NULL,1797822086993,1797822086996,'portable_json','oddshift',1797822086000);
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
INSERT INTO "optimizations" VALUES('opt_06631c12cbda5fe143e7145143','default','2026-12-21 03:01:25.847682',1,NULL,NULL,'{"fit_id": "fit_06631c12bd57e6af441801162c", "policy_class": {"features": ["x", "z", "u", "g"], "max_odds_ratio": 100.0, "type": "incremental_tree", "max_depth": 2, "min_leaf_rows": 20}, "constraints": [], "estimator": "one_step", "holdout": true, "seed": 0, "sweep": null, "level": 0.95, "propensity_floor": 0.01}','{"feasible": true, "policy": {"type": "incremental_tree", "root": {"column": "z", "threshold": -0.26, "levels": null, "missing": "right", "left": {"column": "x", "threshold": 0.15, "levels": null, "missing": "left", "left": {"delta": 0.01}, "right": {"delta": 100.0}}, "right": {"column": "x", "threshold": -0.12, "levels": null, "missing": "right", "left": {"delta": 0.01}, "right": {"delta": 100.0}}}}, "held_out": {"value": {"estimate": 0.9431594716652253, "std_error": 0.23613764227343753, "lower": 0.4803381974150848, "upper": 1.4059807459153657}, "difference": {"estimate": 0.4485594716652253, "std_error": 0.12869903374230574, "lower": 0.19631400068520094, "upper": 0.7008049426452496}, "treated_share": {"estimate": 0.5313926149556351, "std_error": 0.04023344618768095, "lower": 0.45253650945385004, "upper": 0.6102487204574201}}, "in_sample": {"value": {"estimate": 1.2277475140696614, "std_error": null, "lower": null, "upper": null}, "difference": {"estimate": 0.7331475140696613, "std_error": null, "lower": null, "upper": null}, "treated_share": {"estimate": 0.5125746303985235, "std_error": null, "lower": null, "upper": null}}, "constraints": [], "share_at_bound": 1.0, "warnings": [], "policy_id": "pol_06631c12d13cd1d784df4badd8", "frontier": null}','fit_06631c12bd57e6af441801162c','pol_06631c12d13cd1d784df4badd8','succeeded',1.0,'succeeded',NULL,'2026-12-21 03:01:25.875967','2026-12-21 03:01:26.200575');
INSERT INTO "optimizations" VALUES('opt_06631c133e2c913fe70f11106e','default','2026-12-21 03:01:33.339829',1,NULL,NULL,'{"fit_id": "fit_06631c12bd57e6af441801162c", "policy_class": {"features": ["x", "z", "u", "g"], "max_odds_ratio": 100.0, "type": "incremental_linear"}, "constraints": [], "estimator": "one_step", "holdout": true, "seed": 0, "sweep": null, "level": 0.95, "propensity_floor": 0.01}',NULL,'fit_06631c12bd57e6af441801162c',NULL,'queued',0.0,'queued',NULL,NULL,NULL);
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
INSERT INTO "policies" VALUES('pol_06631c12d13cd1d784df4badd8','default','2026-12-21 03:01:26.203598',1,NULL,NULL,'{"name": "Learned by opt_06631c12cbda5fe143e7145143", "spec": {"type": "incremental_tree", "root": {"column": "z", "threshold": -0.26, "levels": null, "missing": "right", "left": {"column": "x", "threshold": 0.15, "levels": null, "missing": "left", "left": {"delta": 0.01}, "right": {"delta": 100.0}}, "right": {"column": "x", "threshold": -0.12, "levels": null, "missing": "right", "left": {"delta": 0.01}, "right": {"delta": 100.0}}}}}',NULL,'fit_06631c12bd57e6af441801162c');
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
INSERT INTO "queues" VALUES('58039AF3058507C745CE087DFCA4E3C2','coordination',NULL,8,NULL,NULL,1,0,0.2,1797822084000,1797822084584,'oddshift',NULL,NULL,NULL,NULL);
INSERT INTO "queues" VALUES('52A14E5EF6BE09F338C64B54AD4313E4','compute',NULL,1,NULL,NULL,1,0,0.05,1797822084000,1797822084593,'oddshift',NULL,NULL,NULL,NULL);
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
INSERT INTO "tombstones" VALUES('v1/fits/fit_06631c12bd57e6af441801162c/parts',1.79782208580098295212e+09);
CREATE TABLE workers (
	id VARCHAR(64) NOT NULL, 
	slots INTEGER NOT NULL, 
	seen_at FLOAT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "workers" VALUES('embedded',1,1.7978220845819995403e+09);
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
INSERT INTO "workflow_input" VALUES('fit_06631c12bd57e6af441801162c','{"namedArgs":{},"positionalArgs":["fit_06631c12bd57e6af441801162c",3]}',1797822084000);
INSERT INTO "workflow_input" VALUES('fit_06631c12bd57e6af441801162c-1','{"namedArgs":{},"positionalArgs":["fit_06631c12bd57e6af441801162c",0]}',1797822085000);
INSERT INTO "workflow_input" VALUES('fit_06631c12bd57e6af441801162c-2','{"namedArgs":{},"positionalArgs":["fit_06631c12bd57e6af441801162c",1]}',1797822085000);
INSERT INTO "workflow_input" VALUES('fit_06631c12bd57e6af441801162c-3','{"namedArgs":{},"positionalArgs":["fit_06631c12bd57e6af441801162c",2]}',1797822085000);
INSERT INTO "workflow_input" VALUES('fit_06631c12bd57e6af441801162c-10','{"namedArgs":{},"positionalArgs":["fit_06631c12bd57e6af441801162c"]}',1797822085000);
INSERT INTO "workflow_input" VALUES('opt_06631c12cbda5fe143e7145143','{"namedArgs":{},"positionalArgs":["opt_06631c12cbda5fe143e7145143"]}',1797822085000);
INSERT INTO "workflow_input" VALUES('fit_06631c12d310b8eff53473091f','{"namedArgs":{},"positionalArgs":["fit_06631c12d310b8eff53473091f",6]}',1797822086000);
INSERT INTO "workflow_input" VALUES('fit_06631c12d310b8eff53473091f-1','{"namedArgs":{},"positionalArgs":["fit_06631c12d310b8eff53473091f",0]}',1797822086000);
INSERT INTO "workflow_input" VALUES('fit_06631c12d310b8eff53473091f-2','{"namedArgs":{},"positionalArgs":["fit_06631c12d310b8eff53473091f",1]}',1797822086000);
INSERT INTO "workflow_input" VALUES('fit_06631c12d310b8eff53473091f-3','{"namedArgs":{},"positionalArgs":["fit_06631c12d310b8eff53473091f",2]}',1797822086000);
INSERT INTO "workflow_input" VALUES('fit_06631c12d310b8eff53473091f-4','{"namedArgs":{},"positionalArgs":["fit_06631c12d310b8eff53473091f",3]}',1797822086000);
INSERT INTO "workflow_input" VALUES('fit_06631c12d310b8eff53473091f-5','{"namedArgs":{},"positionalArgs":["fit_06631c12d310b8eff53473091f",4]}',1797822086000);
INSERT INTO "workflow_input" VALUES('fit_06631c12d310b8eff53473091f-6','{"namedArgs":{},"positionalArgs":["fit_06631c12d310b8eff53473091f",5]}',1797822086000);
INSERT INTO "workflow_input" VALUES('fit_06631c133d78e6cbfd15a7c7fd','{"namedArgs":{},"positionalArgs":["fit_06631c133d78e6cbfd15a7c7fd"]}',1797822093000);
INSERT INTO "workflow_input" VALUES('fit_06631c133de1e559a4d31b841a','{"namedArgs":{},"positionalArgs":["fit_06631c133de1e559a4d31b841a",2]}',1797822093000);
INSERT INTO "workflow_input" VALUES('opt_06631c133e2c913fe70f11106e','{"namedArgs":{},"positionalArgs":["opt_06631c133e2c913fe70f11106e"]}',1797822093000);
CREATE TABLE workflow_output (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    output TEXT,
    error TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
INSERT INTO "workflow_output" VALUES('fit_06631c12bd57e6af441801162c-1','null',NULL,1797822085000);
INSERT INTO "workflow_output" VALUES('fit_06631c12bd57e6af441801162c-2','null',NULL,1797822085000);
INSERT INTO "workflow_output" VALUES('fit_06631c12bd57e6af441801162c-3','null',NULL,1797822085000);
INSERT INTO "workflow_output" VALUES('fit_06631c12bd57e6af441801162c-10','null',NULL,1797822085000);
INSERT INTO "workflow_output" VALUES('fit_06631c12bd57e6af441801162c','null',NULL,1797822085000);
INSERT INTO "workflow_output" VALUES('opt_06631c12cbda5fe143e7145143','null',NULL,1797822086000);
INSERT INTO "workflow_output" VALUES('fit_06631c12d310b8eff53473091f-1','null',NULL,1797822086000);
INSERT INTO "workflow_output" VALUES('fit_06631c12d310b8eff53473091f-2','null',NULL,1797822086000);
INSERT INTO "workflow_output" VALUES('fit_06631c12d310b8eff53473091f-3','null',NULL,1797822086000);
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
INSERT INTO "workflow_status" VALUES('fit_06631c12bd57e6af441801162c','SUCCESS','spread_fit',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797822084000,1797822085000,'1',NULL,NULL,NULL,1,'coordination',NULL,NULL,NULL,1797822085000,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,1797822085000,'null',NULL,NULL,0,'oddshift','73a7a1c0-fb28-4e8e-98be-d57dafc2341f',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631c12bd57e6af441801162c-1','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797822085000,1797822085000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797822085000,NULL,0,NULL,NULL,NULL,'fit_06631c12bd57e6af441801162c','portable_json',NULL,0,0,1797822085000,'null',NULL,NULL,0,'oddshift','09590eca-6687-4afa-90b2-17dd4c09ae33',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631c12bd57e6af441801162c-2','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797822085000,1797822085000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797822085000,NULL,0,NULL,NULL,NULL,'fit_06631c12bd57e6af441801162c','portable_json',NULL,0,0,1797822085000,'null',NULL,NULL,0,'oddshift','dca63d88-97a8-4c21-9496-fee3a926739d',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631c12bd57e6af441801162c-3','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797822085000,1797822085000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797822085000,NULL,0,NULL,NULL,NULL,'fit_06631c12bd57e6af441801162c','portable_json',NULL,0,0,1797822085000,'null',NULL,NULL,0,'oddshift','14a5697c-c2ec-4447-919a-ac5c0e517568',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631c12bd57e6af441801162c-10','SUCCESS','run_job',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797822085000,1797822085000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797822085000,NULL,0,NULL,NULL,NULL,'fit_06631c12bd57e6af441801162c','portable_json',NULL,0,0,1797822085000,'null',NULL,NULL,0,'oddshift','f1a08b58-ebe3-42d5-9420-1a3686ba7ec9',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('opt_06631c12cbda5fe143e7145143','SUCCESS','run_job',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797822085000,1797822086000,'1',NULL,NULL,NULL,1,'compute',NULL,NULL,NULL,1797822085000,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,1797822086000,'null',NULL,NULL,0,'oddshift','755e8dd0-c803-44fa-bcef-520af9365fb5',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631c12d310b8eff53473091f','PENDING','spread_fit',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797822086000,1797822086000,'1',NULL,NULL,NULL,1,'coordination',NULL,NULL,NULL,1797822086000,NULL,0,NULL,NULL,'8c47fbe0-cf66-460a-930d-c7a8df828861',NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','2f695cec-d8df-4b00-8f1e-2a109811421d',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631c12d310b8eff53473091f-1','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797822086000,1797822086000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797822086000,NULL,0,NULL,NULL,NULL,'fit_06631c12d310b8eff53473091f','portable_json',NULL,0,0,1797822086000,'null',NULL,NULL,0,'oddshift','20c09222-49d7-465e-9bd8-94ccb2382bf9',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631c12d310b8eff53473091f-2','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797822086000,1797822086000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797822086000,NULL,0,NULL,NULL,NULL,'fit_06631c12d310b8eff53473091f','portable_json',NULL,0,0,1797822086000,'null',NULL,NULL,0,'oddshift','d9ecc65e-af40-4d3b-8e15-7918ab3279b6',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631c12d310b8eff53473091f-3','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797822086000,1797822086000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797822086000,NULL,0,NULL,NULL,NULL,'fit_06631c12d310b8eff53473091f','portable_json',NULL,0,0,1797822086000,'null',NULL,NULL,0,'oddshift','3932de8c-67f1-4d52-ab0e-334f8432e2e7',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631c12d310b8eff53473091f-4','PENDING','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797822086000,1797822087000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797822087000,NULL,0,NULL,NULL,'f8008259-9ba2-4504-a643-469cff444709','fit_06631c12d310b8eff53473091f','portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','fc6181ba-5da7-47de-8fd2-1ea18df33772',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631c12d310b8eff53473091f-5','ENQUEUED','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797822086000,1797822086000,'1','',NULL,NULL,0,'compute',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,'fit_06631c12d310b8eff53473091f','portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','09518519-9b31-42ec-98ef-2599c6c6a576',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631c12d310b8eff53473091f-6','ENQUEUED','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797822086000,1797822086000,'1','',NULL,NULL,0,'compute',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,'fit_06631c12d310b8eff53473091f','portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','8d3697a5-ea1b-4bf0-87d5-f14cf8c1a17b',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631c133d78e6cbfd15a7c7fd','ENQUEUED','run_job',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797822093000,1797822093000,'1',NULL,NULL,NULL,0,'compute',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','d836fcd5-46f8-4537-9fc4-c688cef34e99',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631c133de1e559a4d31b841a','ENQUEUED','spread_fit',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797822093000,1797822093000,'1',NULL,NULL,NULL,0,'coordination',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','9b5a73b7-54c5-446b-89b4-aa55b2067084',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('opt_06631c133e2c913fe70f11106e','ENQUEUED','run_job',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797822093000,1797822093000,'1',NULL,NULL,NULL,0,'compute',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','1b9120d9-6cf5-46b4-a0ce-eef97e614e9d',NULL,NULL,NULL,NULL,NULL);
CREATE INDEX ix_datasets_workspace ON datasets (workspace, id);
CREATE UNIQUE INDEX ix_datasets_idempotency ON datasets (workspace, idempotency_key);
CREATE INDEX ix_fits_status ON fits (status);
CREATE INDEX ix_fits_dataset_id ON fits (dataset_id);
CREATE INDEX ix_fits_workspace ON fits (workspace, id);
CREATE UNIQUE INDEX ix_fits_idempotency ON fits (workspace, idempotency_key);
CREATE INDEX ix_policies_fit_id ON policies (fit_id);
CREATE INDEX ix_policies_workspace ON policies (workspace, id);
CREATE UNIQUE INDEX ix_policies_idempotency ON policies (workspace, idempotency_key);
CREATE INDEX ix_evaluations_fit_id ON evaluations (fit_id);
CREATE INDEX ix_evaluations_workspace ON evaluations (workspace, id);
CREATE UNIQUE INDEX ix_evaluations_idempotency ON evaluations (workspace, idempotency_key);
CREATE INDEX ix_optimizations_policy_id ON optimizations (policy_id);
CREATE INDEX ix_optimizations_status ON optimizations (status);
CREATE INDEX ix_optimizations_fit_id ON optimizations (fit_id);
CREATE INDEX ix_optimizations_workspace ON optimizations (workspace, id);
CREATE UNIQUE INDEX ix_optimizations_idempotency ON optimizations (workspace, idempotency_key);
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