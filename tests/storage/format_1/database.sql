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
INSERT INTO "application_versions" VALUES('d7bac74c-e3bf-4d80-9d77-54c283515260','1',1797736067000,1797736067000,'oddshift');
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
INSERT INTO "datasets" VALUES('ds_0663080bbd324fc79a46095fb0','default','2026-12-20 03:07:48.100725',1,NULL,NULL,'{"name": "format 1", "options": {"separator": null, "decimal": null, "encoding": null, "header_row": null, "missing": null, "sheet": null, "text_columns": null, "date_order": null}}','{"rows": 500, "columns": [{"name": "x", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null}, {"name": "z", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null}, {"name": "u", "type": "number", "missing": 13, "levels": null, "distinct": null, "codes": null}, {"name": "g", "type": "category", "missing": 0, "levels": ["A", "B", "C", "D", "E", "F", "G", "H", "I", "J"], "distinct": 10, "codes": null}, {"name": "a", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null}, {"name": "y", "type": "number", "missing": 20, "levels": null, "distinct": null, "codes": null}, {"name": "w", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null}, {"name": "site", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null}], "reading": {"format": "csv", "compression": null, "encoding": "utf-8", "separator": ",", "decimal": ".", "thousands": null, "header_row": 1, "missing": [], "sheet": null, "date_order": null}, "warnings": []}','4b901f77f6cb58b4477cb08d2dc05857186f69c2d23c53fa4a124c01c811e4d5');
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
INSERT INTO "evaluations" VALUES('ev_0663080bf482071fa0c7244342','default','2026-12-20 03:07:51.725610',1,NULL,NULL,'{"fit_id": "fit_0663080bbe30d527081192b123", "deltas": [2.0], "policies": ["pol_0663080bf3d7fd8ce137cb25d7", "pol_0663080bf2cebd90cb27ac04fe"], "baseline": {"type": "incremental", "delta": 1.0}, "estimator": "one_step", "level": 0.95, "by": null, "quantiles": [0.5], "weighting": "propensity", "propensity_floor": 0.01}','{"baseline_policy": {"type": "incremental", "delta": 1.0}, "baseline_value": {"estimate": 0.4735663333863692, "std_error": 0.19214904004547484, "lower": 0.09512171493510446, "upper": 0.852010951837634}, "no_effect_p_value": 1.330142485336856e-15, "results": [{"policy": {"type": "incremental", "delta": 2.0}, "policy_id": null, "name": null, "value": {"estimate": 0.5477202231436605, "std_error": 0.19262639030050754, "lower": 0.1683354457663313, "upper": 0.9271050005209898}, "difference": {"estimate": 0.0741538897572913, "std_error": 0.008518010455290145, "lower": 0.05737735412665139, "upper": 0.09093042538793121}, "treated_share": {"estimate": 0.4556151046259306, "std_error": 0.023115356076069064, "lower": 0.41008855862547816, "upper": 0.5011416506263829}, "band": {"lower": 0.15458031920213794, "upper": 0.9408601270851831}, "effective_sample_size": 410.76660773264535, "quantiles": [{"estimate": 0.36, "std_error": 0.43411220883839186, "lower": -0.44, "upper": 1.27, "level": 0.5}], "groups": [], "warnings": []}, {"policy": {"intercept": 0.0, "coefficients": {"x": 1.0, "g=B": -1.0}, "impute": {}, "type": "incremental_linear", "max_odds_ratio": null}, "policy_id": "pol_0663080bf3d7fd8ce137cb25d7", "name": "test", "value": {"estimate": 0.5357675244224471, "std_error": 0.19180263566692116, "lower": 0.15800516216585586, "upper": 0.9135298866790384}, "difference": {"estimate": 0.06220119103607786, "std_error": 0.010219784231580193, "lower": 0.04207294921265116, "upper": 0.08232943285950456}, "treated_share": {"estimate": 0.35598708637372, "std_error": 0.022656137171536923, "lower": 0.31136498893606107, "upper": 0.40060918381137894}, "band": {"lower": 0.14430885853462172, "upper": 0.9272261903102725}, "effective_sample_size": 402.477293551921, "quantiles": [{"estimate": 0.67, "std_error": 0.42903487306250426, "lower": -0.42, "upper": 1.27, "level": 0.5}], "groups": [], "warnings": []}, {"policy": {"type": "incremental_tree", "root": {"column": "x", "threshold": -0.815, "levels": null, "missing": "right", "left": {"column": "z", "threshold": 0.795, "levels": null, "missing": "left", "left": {"delta": 0.01}, "right": {"delta": 100.0}}, "right": {"column": "x", "threshold": 0.535, "levels": null, "missing": "left", "left": {"delta": 0.01}, "right": {"delta": 41.76723255715859}}}}, "policy_id": "pol_0663080bf2cebd90cb27ac04fe", "name": "Learned by opt_0663080bd2d4ba37bfef5b104d", "value": {"estimate": 0.4770245952441179, "std_error": 0.1899883535749499, "lower": 0.10283552845596372, "upper": 0.8512136620322721}, "difference": {"estimate": 0.003458261857748695, "std_error": 0.03419851206194838, "lower": -0.06389696846670186, "upper": 0.07081349218219925}, "treated_share": {"estimate": 0.21809737089470138, "std_error": 0.018499888344090325, "lower": 0.1816611587537855, "upper": 0.25453358303561724}, "band": {"lower": 0.08926877965758129, "upper": 0.8647804108306545}, "effective_sample_size": 226.3068832390302, "quantiles": [{"estimate": 1.12, "std_error": 0.49504023814904335, "lower": -0.73, "upper": 1.22, "level": 0.5}], "groups": [], "warnings": [{"code": "learned_on_this_data", "message": "This policy was learned from these rows, so its value here is optimistic and its interval is not valid. Use the optimization''s held_out value, or evaluate it on new data."}]}], "warnings": [{"code": "immovable_rows", "message": "24% of rows are almost never or almost always treated (propensity within 0.01 of 0 or 1), so no \u03b4 moves them. Incremental values hold; do not rely on policies such as treat-all."}, {"code": "missing_outcome_weighted", "message": "8 of 191 treated and 12 of 309 control rows have no outcome. Values assume that it is missing at random given the covariates and the treatment, so include whatever predicts that it is missing."}, {"code": "no_cross_fitting", "message": "With folds: 1 each row is predicted by a flexible model that was trained on it, so intervals may be too narrow and the losses flatter the models. Use 5 folds."}]}','fit_0663080bbe30d527081192b123');
INSERT INTO "evaluations" VALUES('ev_0663080bf5589cac4d37d157d8','default','2026-12-20 03:07:51.780544',1,NULL,NULL,'{"fit_id": "fit_0663080bc3fb02902db9b89a2c", "deltas": [2.0], "policies": ["pol_0663080bf3d7fd8ce137cb25d7", "pol_0663080bf2cebd90cb27ac04fe"], "baseline": {"type": "incremental", "delta": 1.0}, "estimator": "one_step", "level": 0.95, "by": null, "quantiles": [0.5], "weighting": "propensity", "propensity_floor": 0.01}','{"baseline_policy": {"type": "incremental", "delta": 1.0}, "baseline_value": {"estimate": 0.4188958333333334, "std_error": 0.1933218085958831, "lower": 0.03999205105925674, "upper": 0.7977996156074101}, "no_effect_p_value": 2.604150505847599e-10, "results": [{"policy": {"type": "incremental", "delta": 2.0}, "policy_id": null, "name": null, "value": {"estimate": 0.7638520890951603, "std_error": 0.19641830000064806, "lower": 0.3788792951893065, "upper": 1.1488248830010142}, "difference": {"estimate": 0.3449562557618269, "std_error": 0.053165816731387844, "lower": 0.24075316975964975, "upper": 0.44915934176400407}, "treated_share": {"estimate": 0.5069027711959706, "std_error": 0.022964245201430245, "lower": 0.46189367766902056, "upper": 0.5519118647229206}, "band": {"lower": 0.3204228351086436, "upper": 1.2072813430816771}, "effective_sample_size": 440.15373738287997, "quantiles": [{"estimate": 1.06, "std_error": 0.39796649640123016, "lower": -0.03, "upper": 1.53, "level": 0.5}], "groups": [], "warnings": []}, {"policy": {"intercept": 0.0, "coefficients": {"x": 1.0, "g=B": -1.0}, "impute": {}, "type": "incremental_linear", "max_odds_ratio": null}, "policy_id": "pol_0663080bf3d7fd8ce137cb25d7", "name": "test", "value": {"estimate": 0.6114234438683259, "std_error": 0.20533514118564772, "lower": 0.20897396238400928, "upper": 1.0138729253526426}, "difference": {"estimate": 0.19252761053499254, "std_error": 0.07733175374988005, "lower": 0.0409601583239074, "upper": 0.3440950627460777}, "treated_share": {"estimate": 0.37082189923708087, "std_error": 0.020944011424521503, "lower": 0.3297723911532233, "upper": 0.4118714073209384}, "band": {"lower": 0.14786374259371232, "upper": 1.0749831451429395}, "effective_sample_size": 429.11501555194377, "quantiles": [{"estimate": 0.73, "std_error": 0.3826600926934905, "lower": -0.15, "upper": 1.35, "level": 0.5}], "groups": [], "warnings": []}, {"policy": {"type": "incremental_tree", "root": {"column": "x", "threshold": -0.815, "levels": null, "missing": "right", "left": {"column": "z", "threshold": 0.795, "levels": null, "missing": "left", "left": {"delta": 0.01}, "right": {"delta": 100.0}}, "right": {"column": "x", "threshold": 0.535, "levels": null, "missing": "left", "left": {"delta": 0.01}, "right": {"delta": 41.76723255715859}}}}, "policy_id": "pol_0663080bf2cebd90cb27ac04fe", "name": "Learned by opt_0663080bd2d4ba37bfef5b104d", "value": {"estimate": 1.173257036190101, "std_error": 0.2291176201717685, "lower": 0.7241947524299068, "upper": 1.622319319950295}, "difference": {"estimate": 0.7543612028567676, "std_error": 0.1837908556828975, "lower": 0.3941377450304898, "upper": 1.1145846606830454}, "treated_share": {"estimate": 0.2948737330026556, "std_error": 0.019688727469531715, "lower": 0.25628453626094905, "upper": 0.3334629297443622}, "band": {"lower": 0.6560065794475357, "upper": 1.690507492932666}, "effective_sample_size": 248.12567813280663, "quantiles": [{"estimate": 1.31, "std_error": 0.4030686309704767, "lower": 0.35, "upper": 1.93, "level": 0.5}], "groups": [], "warnings": [{"code": "learned_on_this_data", "message": "This policy was learned from these rows, so its value here is optimistic and its interval is not valid. Use the optimization''s held_out value, or evaluate it on new data."}]}], "warnings": [{"code": "miscalibrated_propensity", "message": "The propensity is off the share actually treated by 0.11 on average, which biases the values. Try another propensity_model, such as auto."}, {"code": "imbalance", "message": "''u'', ''g'': the arms still differ after weighting, so some confounding may remain. Try another propensity_model, or check whether the column follows from the treatment."}, {"code": "missing_outcome_dropped", "message": "8 of 191 treated and 12 of 309 control rows have no outcome and were left out, which biases values if those rows differ from the rest. Set missing_outcome to \"weight\" to correct for that."}]}','fit_0663080bc3fb02902db9b89a2c');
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
INSERT INTO "fits" VALUES('fit_0663080bbe30d527081192b123','default','2026-12-20 03:07:48.165878',1,NULL,NULL,'{"dataset_id": "ds_0663080bbd324fc79a46095fb0", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "u", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "auto", "max_training_rows": 1000000}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 1, "repeats": 1, "seed": 0, "weights": "w", "clusters": "site", "missing_outcome": "weight"}','{"rows_used": 500, "rows_dropped": 0, "clusters": 250, "treated_level": "1", "control_level": "0", "diagnostics": {"treated_share": 0.37600000000000006, "overlap": {"control": {"rows": 309, "histogram": [148, 17, 17, 13, 9, 10, 6, 13, 16, 12, 6, 6, 8, 8, 7, 6, 2, 3, 2, 0], "quantiles": [5.661846680455928e-07, 1.7822636457718203e-05, 0.001039099757213808, 0.0619461781192354, 0.3981053931708982, 0.7487884142872018, 0.9081254605606605]}, "treated": {"rows": 191, "histogram": [0, 0, 0, 0, 3, 6, 7, 6, 13, 9, 14, 14, 11, 18, 12, 14, 19, 20, 17, 8], "quantiles": [0.20952200956054945, 0.3160716632836571, 0.5040238705756981, 0.6812170140066983, 0.8376784826489588, 0.9403569748337341, 0.9815500449337045]}}, "immovable_share": 0.24133333333333337, "calibration": [{"rows": 50, "predicted": 0.00010843453526343824, "observed": 0.0}, {"rows": 50, "predicted": 0.0010251850774537815, "observed": 0.0}, {"rows": 50, "predicted": 0.01942337653119301, "observed": 0.0}, {"rows": 50, "predicted": 0.129297625678163, "observed": 0.012820512820512824}, {"rows": 50, "predicted": 0.3061278020163371, "observed": 0.3797468354430379}, {"rows": 50, "predicted": 0.43840266211977746, "observed": 0.4399999999999999}, {"rows": 50, "predicted": 0.5472724890527857, "observed": 0.6712328767123285}, {"rows": 50, "predicted": 0.6722637025344985, "observed": 0.6666666666666664}, {"rows": 50, "predicted": 0.7931638582002613, "observed": 0.7432432432432432}, {"rows": 50, "predicted": 0.905320335284112, "observed": 0.9014084507042254}], "losses": {"propensity": {"metric": "log_loss", "rows": 500, "loss": 0.3655622670718655, "constant_loss": 0.6620719312050141}, "control": {"metric": "mean_squared_error", "rows": 297, "loss": 0.09298877041564539, "constant_loss": 16.03133511111111}, "treated": {"metric": "mean_squared_error", "rows": 183, "loss": 0.06919423938677165, "constant_loss": 15.083656373113856}}, "models": [{"repeat": 0, "fold": 0, "propensity": "logistic + 1 curve + 1 product", "outcome": "linear + 1 curve + 2 products + 1 surface"}], "balance": [{"column": "x", "level": null, "before": 0.12085742745508575, "after": 0.04423570531171058}, {"column": "z", "level": null, "before": 0.09236735516487574, "after": 0.0008632069774455927}, {"column": "u", "level": null, "before": 0.9576644790858122, "after": 0.008034355417865962}, {"column": "u", "level": "(missing)", "before": 0.004866003392302271, "after": -0.09727886719934563}, {"column": "g", "level": "A", "before": -0.9192305491179102, "after": -0.006004298163755457}, {"column": "g", "level": "D", "before": 0.10006335075446064, "after": 0.04363517480450452}, {"column": "g", "level": "F", "before": 0.03391167365380613, "after": -0.0012210710678495643}, {"column": "g", "level": "C", "before": 0.04015076811816298, "after": -0.11278017853987045}, {"column": "g", "level": "E", "before": 0.3670032724440547, "after": 0.17182223945148833}, {"column": "g", "level": "G", "before": 0.044396644059647765, "after": 0.008528122140913072}]}, "warnings": [{"code": "immovable_rows", "message": "24% of rows are almost never or almost always treated (propensity within 0.01 of 0 or 1), so no \u03b4 moves them. Incremental values hold; do not rely on policies such as treat-all."}, {"code": "missing_outcome_weighted", "message": "8 of 191 treated and 12 of 309 control rows have no outcome. Values assume that it is missing at random given the covariates and the treatment, so include whatever predicts that it is missing."}, {"code": "no_cross_fitting", "message": "With folds: 1 each row is predicted by a flexible model that was trained on it, so intervals may be too narrow and the losses flatter the models. Use 5 folds."}]}','ds_0663080bbd324fc79a46095fb0','succeeded',1.0,'succeeded',NULL,'2026-12-20 03:07:48.219279','2026-12-20 03:07:48.514276');
INSERT INTO "fits" VALUES('fit_0663080bc3fb02902db9b89a2c','default','2026-12-20 03:07:48.545307',1,NULL,NULL,'{"dataset_id": "ds_0663080bbd324fc79a46095fb0", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "u", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "xgboost", "n_estimators": 8, "max_depth": 3, "learning_rate": 0.1, "min_child_weight": 5.0, "subsample": 1.0, "early_stopping": true}, "outcome_model": {"type": "linear", "penalty": null}, "folds": 3, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop"}','{"rows_used": 480, "rows_dropped": 20, "clusters": null, "treated_level": "1", "control_level": "0", "diagnostics": {"treated_share": 0.38125, "overlap": {"control": {"rows": 297, "histogram": [0, 0, 0, 108, 34, 23, 20, 26, 31, 15, 15, 20, 5, 0, 0, 0, 0, 0, 0, 0], "quantiles": [0.17737109447290175, 0.18186652746207144, 0.18445377319043257, 0.26740790346454124, 0.4143331107005702, 0.5800740552332871, 0.6492630060091734]}, "treated": {"rows": 183, "histogram": [0, 0, 0, 4, 0, 4, 18, 24, 20, 16, 36, 39, 22, 0, 0, 0, 0, 0, 0, 0], "quantiles": [0.1818789438880806, 0.31492869530910694, 0.3825760153770372, 0.5330811974735717, 0.5921874552266135, 0.6492630060091734, 0.6492630060091734]}}, "immovable_share": 0.0, "calibration": [{"rows": 60, "predicted": 0.18092763320066232, "observed": 0.03333333333333329}, {"rows": 52, "predicted": 0.18568959206986915, "observed": 0.038461538461538415}, {"rows": 32, "predicted": 0.22297663250322644, "observed": 0.0}, {"rows": 51, "predicted": 0.2904528175780346, "observed": 0.29411764705882315}, {"rows": 49, "predicted": 0.3555338221762441, "observed": 0.5102040816326525}, {"rows": 65, "predicted": 0.4042737817239545, "observed": 0.3846153846153842}, {"rows": 27, "predicted": 0.4687531283757926, "observed": 0.5185185185185185}, {"rows": 51, "predicted": 0.5269462318343313, "observed": 0.6274509803921562}, {"rows": 49, "predicted": 0.5772170235401259, "observed": 0.6938775510204075}, {"rows": 44, "predicted": 0.6264242374115884, "observed": 0.7727272727272723}], "losses": {"propensity": {"metric": "log_loss", "rows": 480, "loss": 0.5351818212624541, "constant_loss": 0.6646727472469746}, "control": {"metric": "mean_squared_error", "rows": 297, "loss": 16.745109709033194, "constant_loss": 16.17474614835221}, "treated": {"metric": "mean_squared_error", "rows": 183, "loss": 15.061819448933036, "constant_loss": 15.267504726925262}}, "models": [{"repeat": 0, "fold": 0, "propensity": "8 trees", "outcome": "linear"}, {"repeat": 0, "fold": 1, "propensity": "8 trees", "outcome": "linear"}, {"repeat": 0, "fold": 2, "propensity": "8 trees", "outcome": "linear"}], "balance": [{"column": "x", "level": null, "before": 0.13470542276887915, "after": 0.09851220814706675}, {"column": "z", "level": null, "before": 0.1394921233698067, "after": 0.1058849200299129}, {"column": "u", "level": null, "before": 0.9767065632078011, "after": 0.5642532955747038}, {"column": "u", "level": "(missing)", "before": 0.0023782957678140765, "after": -0.060513326182930836}, {"column": "g", "level": "A", "before": -0.9325048082403126, "after": -0.6547262358577496}, {"column": "g", "level": "D", "before": 0.1238221559071531, "after": 0.1644695426273737}, {"column": "g", "level": "F", "before": 0.03824658746718967, "after": 0.0752289309598567}, {"column": "g", "level": "C", "before": 0.07305733577602107, "after": 0.014566167098072597}, {"column": "g", "level": "E", "before": 0.35895544192302054, "after": 0.3232367314549628}, {"column": "g", "level": "J", "before": 0.10963065306626371, "after": 0.02756408306821112}]}, "warnings": [{"code": "miscalibrated_propensity", "message": "The propensity is off the share actually treated by 0.11 on average, which biases the values. Try another propensity_model, such as auto."}, {"code": "imbalance", "message": "''u'', ''g'': the arms still differ after weighting, so some confounding may remain. Try another propensity_model, or check whether the column follows from the treatment."}, {"code": "missing_outcome_dropped", "message": "8 of 191 treated and 12 of 309 control rows have no outcome and were left out, which biases values if those rows differ from the rest. Set missing_outcome to \"weight\" to correct for that."}]}','ds_0663080bbd324fc79a46095fb0','succeeded',1.0,'succeeded',NULL,'2026-12-20 03:07:48.771615','2026-12-20 03:07:49.479161');
INSERT INTO "fits" VALUES('fit_0663080c61507192fe120f05db','default','2026-12-20 03:07:58.856340',1,NULL,NULL,'{"dataset_id": "ds_0663080bbd324fc79a46095fb0", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "u", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "auto", "max_training_rows": 1000000}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 2, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop"}',NULL,'ds_0663080bbd324fc79a46095fb0','queued',0.0,'queued',NULL,NULL,NULL);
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
INSERT INTO "operation_outputs" VALUES('fit_0663080bbe30d527081192b123',1,'compute','null',NULL,NULL,1797736068216,1797736068521,'portable_json','oddshift',1797736068000);
INSERT INTO "operation_outputs" VALUES('fit_0663080bc3fb02902db9b89a2c',1,'run_part',NULL,NULL,'fit_0663080bc3fb02902db9b89a2c-1',1797736068705,1797736068718,NULL,'oddshift',1797736068000);
INSERT INTO "operation_outputs" VALUES('fit_0663080bc3fb02902db9b89a2c',2,'run_part',NULL,NULL,'fit_0663080bc3fb02902db9b89a2c-2',1797736068721,1797736068723,NULL,'oddshift',1797736068000);
INSERT INTO "operation_outputs" VALUES('fit_0663080bc3fb02902db9b89a2c',3,'run_part',NULL,NULL,'fit_0663080bc3fb02902db9b89a2c-3',1797736068733,1797736068736,NULL,'oddshift',1797736068000);
INSERT INTO "operation_outputs" VALUES('fit_0663080bc3fb02902db9b89a2c-2',1,'compute','null',NULL,NULL,1797736068770,1797736068918,'portable_json','oddshift',1797736068000);
INSERT INTO "operation_outputs" VALUES('fit_0663080bc3fb02902db9b89a2c-1',1,'compute','null',NULL,NULL,1797736068769,1797736068927,'portable_json','oddshift',1797736068000);
INSERT INTO "operation_outputs" VALUES('fit_0663080bc3fb02902db9b89a2c',4,'DBOS.getResult','null',NULL,'fit_0663080bc3fb02902db9b89a2c-1',1797736068742,1797736068965,'portable_json','oddshift',1797736068000);
INSERT INTO "operation_outputs" VALUES('fit_0663080bc3fb02902db9b89a2c',5,'report_parts','null',NULL,NULL,1797736068969,1797736068977,'portable_json','oddshift',1797736068000);
INSERT INTO "operation_outputs" VALUES('fit_0663080bc3fb02902db9b89a2c',6,'DBOS.getResult','null',NULL,'fit_0663080bc3fb02902db9b89a2c-2',1797736068990,1797736068992,'portable_json','oddshift',1797736069000);
INSERT INTO "operation_outputs" VALUES('fit_0663080bc3fb02902db9b89a2c',7,'report_parts','null',NULL,NULL,1797736069005,1797736069010,'portable_json','oddshift',1797736069000);
INSERT INTO "operation_outputs" VALUES('fit_0663080bc3fb02902db9b89a2c-3',1,'compute','null',NULL,NULL,1797736069041,1797736069223,'portable_json','oddshift',1797736069000);
INSERT INTO "operation_outputs" VALUES('fit_0663080bc3fb02902db9b89a2c',8,'DBOS.getResult','null',NULL,'fit_0663080bc3fb02902db9b89a2c-3',1797736069017,1797736069286,'portable_json','oddshift',1797736069000);
INSERT INTO "operation_outputs" VALUES('fit_0663080bc3fb02902db9b89a2c',9,'report_parts','null',NULL,NULL,1797736069289,1797736069296,'portable_json','oddshift',1797736069000);
INSERT INTO "operation_outputs" VALUES('fit_0663080bc3fb02902db9b89a2c',10,'run_job',NULL,NULL,'fit_0663080bc3fb02902db9b89a2c-10',1797736069299,1797736069303,NULL,'oddshift',1797736069000);
INSERT INTO "operation_outputs" VALUES('fit_0663080bc3fb02902db9b89a2c-10',1,'compute','null',NULL,NULL,1797736069352,1797736069484,'portable_json','oddshift',1797736069000);
INSERT INTO "operation_outputs" VALUES('fit_0663080bc3fb02902db9b89a2c',11,'DBOS.getResult','null',NULL,'fit_0663080bc3fb02902db9b89a2c-10',1797736069306,1797736069524,'portable_json','oddshift',1797736069000);
INSERT INTO "operation_outputs" VALUES('opt_0663080bd2d4ba37bfef5b104d',1,'compute','null',NULL,NULL,1797736069565,1797736071622,'portable_json','oddshift',1797736071000);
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
INSERT INTO "optimizations" VALUES('opt_0663080bd2d4ba37bfef5b104d','default','2026-12-20 03:07:49.518564',1,NULL,NULL,'{"fit_id": "fit_0663080bc3fb02902db9b89a2c", "policy_class": {"features": ["x", "z", "u", "g"], "max_odds_ratio": 100.0, "type": "incremental_tree", "max_depth": 2, "min_leaf_rows": 20}, "constraints": [{"type": "budget", "max": 0.3, "cost": null}], "estimator": "one_step", "holdout": true, "seed": 0, "sweep": {"constraint": 0, "values": [0.2]}, "level": 0.95, "propensity_floor": 0.01}','{"feasible": true, "policy": {"type": "incremental_tree", "root": {"column": "x", "threshold": -0.815, "levels": null, "missing": "right", "left": {"column": "z", "threshold": 0.795, "levels": null, "missing": "left", "left": {"delta": 0.01}, "right": {"delta": 100.0}}, "right": {"column": "x", "threshold": 0.535, "levels": null, "missing": "left", "left": {"delta": 0.01}, "right": {"delta": 41.76723255715859}}}}, "held_out": {"value": {"estimate": 0.7048631693494455, "std_error": 0.28117084935226283, "lower": 0.15377843111647327, "upper": 1.2559479075824176}, "difference": {"estimate": 0.2859673360161123, "std_error": 0.22266540185165573, "lower": -0.15044883221627114, "upper": 0.7223835042484957}, "treated_share": {"estimate": 0.28934113566048075, "std_error": 0.019147545115233762, "lower": 0.25181263684226673, "upper": 0.32686963447869477}}, "in_sample": {"value": {"estimate": 1.1732570361901011, "std_error": null, "lower": null, "upper": null}, "difference": {"estimate": 0.7543612028567676, "std_error": null, "lower": null, "upper": null}, "treated_share": {"estimate": 0.2999979977804994, "std_error": null, "lower": null, "upper": null}}, "constraints": [{"type": "budget", "bound": 0.3, "current": 0.38125, "in_sample": 0.2999979977804994, "held_out": {"estimate": 0.28934113566048075, "std_error": 0.019147545115233762, "lower": 0.25181263684226673, "upper": 0.32686963447869477}, "binding": true, "groups": []}], "share_at_bound": 0.7333333333333333, "warnings": [{"code": "no_clear_gain", "message": "The held-out interval for the difference from current practice includes zero, so this policy may be no better. Bring more rows, or try fewer features."}, {"code": "miscalibrated_propensity", "message": "The propensity is off the share actually treated by 0.11 on average, which biases the values. Try another propensity_model, such as auto."}, {"code": "imbalance", "message": "''u'', ''g'': the arms still differ after weighting, so some confounding may remain. Try another propensity_model, or check whether the column follows from the treatment."}, {"code": "missing_outcome_dropped", "message": "8 of 191 treated and 12 of 309 control rows have no outcome and were left out, which biases values if those rows differ from the rest. Set missing_outcome to \"weight\" to correct for that."}], "policy_id": "pol_0663080bf2cebd90cb27ac04fe", "frontier": [{"feasible": true, "policy": {"type": "incremental_tree", "root": {"column": "x", "threshold": 0.535, "levels": null, "missing": "left", "left": {"column": "z", "threshold": -1.62, "levels": null, "missing": "right", "left": {"delta": 1.6508917358221982}, "right": {"delta": 0.01}}, "right": {"column": "z", "threshold": -0.7, "levels": null, "missing": "right", "left": {"delta": 100.0}, "right": {"delta": 1.7180466446132632}}}}, "held_out": {"value": {"estimate": 0.45144171200523137, "std_error": 0.2646707602364328, "lower": -0.06730344581901276, "upper": 0.9701868698294756}, "difference": {"estimate": 0.03254587867189791, "std_error": 0.22236834204351028, "lower": -0.4032880630352661, "upper": 0.4683798203790619}, "treated_share": {"estimate": 0.20827370878442017, "std_error": 0.01760916942312556, "lower": 0.17376037091743013, "upper": 0.2427870466514102}}, "in_sample": {"value": {"estimate": 0.7160725717505636, "std_error": null, "lower": null, "upper": null}, "difference": {"estimate": 0.2971767384172301, "std_error": null, "lower": null, "upper": null}, "treated_share": {"estimate": 0.19999910777262359, "std_error": null, "lower": null, "upper": null}}, "constraints": [{"type": "budget", "bound": 0.2, "current": 0.38125, "in_sample": 0.19999910777262359, "held_out": {"estimate": 0.20827370878442017, "std_error": 0.01760916942312556, "lower": 0.17376037091743013, "upper": 0.2427870466514102}, "binding": true, "groups": []}], "share_at_bound": 0.7645833333333333, "warnings": [{"code": "no_clear_gain", "message": "The held-out interval for the difference from current practice includes zero, so this policy may be no better. Bring more rows, or try fewer features."}], "bound": 0.2}]}','fit_0663080bc3fb02902db9b89a2c','pol_0663080bf2cebd90cb27ac04fe','succeeded',1.0,'succeeded',NULL,'2026-12-20 03:07:49.566160','2026-12-20 03:07:51.614188');
INSERT INTO "optimizations" VALUES('opt_0663080c62157ad8b47868c1d5','default','2026-12-20 03:07:58.906982',1,NULL,NULL,'{"fit_id": "fit_0663080bc3fb02902db9b89a2c", "policy_class": {"features": ["x", "z", "u", "g"], "max_odds_ratio": 100.0, "type": "incremental_linear"}, "constraints": [], "estimator": "one_step", "holdout": true, "seed": 0, "sweep": null, "level": 0.95, "propensity_floor": 0.01}',NULL,'fit_0663080bc3fb02902db9b89a2c',NULL,'queued',0.0,'queued',NULL,NULL,NULL);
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
INSERT INTO "policies" VALUES('pol_0663080bf2cebd90cb27ac04fe','default','2026-12-20 03:07:51.618266',1,NULL,NULL,'{"name": "Learned by opt_0663080bd2d4ba37bfef5b104d", "spec": {"type": "incremental_tree", "root": {"column": "x", "threshold": -0.815, "levels": null, "missing": "right", "left": {"column": "z", "threshold": 0.795, "levels": null, "missing": "left", "left": {"delta": 0.01}, "right": {"delta": 100.0}}, "right": {"column": "x", "threshold": 0.535, "levels": null, "missing": "left", "left": {"delta": 0.01}, "right": {"delta": 41.76723255715859}}}}}',NULL,'fit_0663080bc3fb02902db9b89a2c');
INSERT INTO "policies" VALUES('pol_0663080bf3d7fd8ce137cb25d7','default','2026-12-20 03:07:51.682070',1,NULL,NULL,'{"name": "test", "spec": {"intercept": 0.0, "coefficients": {"x": 1.0, "g=B": -1.0}, "impute": {}, "type": "incremental_linear", "max_odds_ratio": null}}',NULL,NULL);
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
INSERT INTO "queues" VALUES('B8B5C0B0CB61A175EA9E09B66DB973B7','coordination',NULL,8,NULL,NULL,1,0,0.2,1797736067000,1797736067548,'oddshift',NULL,NULL,NULL,NULL);
INSERT INTO "queues" VALUES('2F9401774B48EEE2EBA7B831BA560B74','compute',NULL,2,NULL,NULL,1,0,0.05,1797736067000,1797736067555,'oddshift',NULL,NULL,NULL,NULL);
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
INSERT INTO "tombstones" VALUES('v1/fits/fit_0663080bbe30d527081192b123/parts',1.79773606851498031619e+09);
INSERT INTO "tombstones" VALUES('v1/fits/fit_0663080bc3fb02902db9b89a2c/parts',1.79773606948001241686e+09);
CREATE TABLE workers (
	id VARCHAR(64) NOT NULL, 
	slots INTEGER NOT NULL, 
	seen_at FLOAT NOT NULL, 
	PRIMARY KEY (id)
);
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
INSERT INTO "workflow_input" VALUES('fit_0663080bbe30d527081192b123','{"namedArgs":{},"positionalArgs":["fit_0663080bbe30d527081192b123"]}',1797736068000);
INSERT INTO "workflow_input" VALUES('fit_0663080bc3fb02902db9b89a2c','{"namedArgs":{},"positionalArgs":["fit_0663080bc3fb02902db9b89a2c",3]}',1797736068000);
INSERT INTO "workflow_input" VALUES('fit_0663080bc3fb02902db9b89a2c-1','{"namedArgs":{},"positionalArgs":["fit_0663080bc3fb02902db9b89a2c",0]}',1797736068000);
INSERT INTO "workflow_input" VALUES('fit_0663080bc3fb02902db9b89a2c-2','{"namedArgs":{},"positionalArgs":["fit_0663080bc3fb02902db9b89a2c",1]}',1797736068000);
INSERT INTO "workflow_input" VALUES('fit_0663080bc3fb02902db9b89a2c-3','{"namedArgs":{},"positionalArgs":["fit_0663080bc3fb02902db9b89a2c",2]}',1797736068000);
INSERT INTO "workflow_input" VALUES('fit_0663080bc3fb02902db9b89a2c-10','{"namedArgs":{},"positionalArgs":["fit_0663080bc3fb02902db9b89a2c"]}',1797736069000);
INSERT INTO "workflow_input" VALUES('opt_0663080bd2d4ba37bfef5b104d','{"namedArgs":{},"positionalArgs":["opt_0663080bd2d4ba37bfef5b104d"]}',1797736069000);
INSERT INTO "workflow_input" VALUES('fit_0663080c61507192fe120f05db','{"namedArgs":{},"positionalArgs":["fit_0663080c61507192fe120f05db",2]}',1797736078000);
INSERT INTO "workflow_input" VALUES('opt_0663080c62157ad8b47868c1d5','{"namedArgs":{},"positionalArgs":["opt_0663080c62157ad8b47868c1d5"]}',1797736078000);
CREATE TABLE workflow_output (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    output TEXT,
    error TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
INSERT INTO "workflow_output" VALUES('fit_0663080bbe30d527081192b123','null',NULL,1797736068000);
INSERT INTO "workflow_output" VALUES('fit_0663080bc3fb02902db9b89a2c-1','null',NULL,1797736068000);
INSERT INTO "workflow_output" VALUES('fit_0663080bc3fb02902db9b89a2c-2','null',NULL,1797736068000);
INSERT INTO "workflow_output" VALUES('fit_0663080bc3fb02902db9b89a2c-3','null',NULL,1797736069000);
INSERT INTO "workflow_output" VALUES('fit_0663080bc3fb02902db9b89a2c-10','null',NULL,1797736069000);
INSERT INTO "workflow_output" VALUES('fit_0663080bc3fb02902db9b89a2c','null',NULL,1797736069000);
INSERT INTO "workflow_output" VALUES('opt_0663080bd2d4ba37bfef5b104d','null',NULL,1797736071000);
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
INSERT INTO "workflow_status" VALUES('fit_0663080bbe30d527081192b123','SUCCESS','run_job',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797736068000,1797736068000,'1',NULL,NULL,NULL,1,'compute',NULL,NULL,NULL,1797736068000,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,1797736068000,'null',NULL,NULL,0,'oddshift','22a8e973-2740-4db5-866e-6d4591801798',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_0663080bc3fb02902db9b89a2c','SUCCESS','spread_fit',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797736068000,1797736069000,'1',NULL,NULL,NULL,1,'coordination',NULL,NULL,NULL,1797736068000,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,1797736069000,'null',NULL,NULL,0,'oddshift','f87b3196-7066-4416-834e-2c130a99dc06',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_0663080bc3fb02902db9b89a2c-1','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797736068000,1797736068000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797736068000,NULL,0,NULL,NULL,NULL,'fit_0663080bc3fb02902db9b89a2c','portable_json',NULL,0,0,1797736068000,'null',NULL,NULL,0,'oddshift','3fec1b7c-e786-4c0e-90f8-01a12e62b5a6',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_0663080bc3fb02902db9b89a2c-2','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797736068000,1797736068000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797736068000,NULL,0,NULL,NULL,NULL,'fit_0663080bc3fb02902db9b89a2c','portable_json',NULL,0,0,1797736068000,'null',NULL,NULL,0,'oddshift','0cf0b653-53cb-4f62-a073-ed350acf02a5',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_0663080bc3fb02902db9b89a2c-3','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797736068000,1797736069000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797736069000,NULL,0,NULL,NULL,NULL,'fit_0663080bc3fb02902db9b89a2c','portable_json',NULL,0,0,1797736069000,'null',NULL,NULL,0,'oddshift','754849ac-9bca-4558-8a98-f8172fb893a2',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_0663080bc3fb02902db9b89a2c-10','SUCCESS','run_job',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797736069000,1797736069000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797736069000,NULL,0,NULL,NULL,NULL,'fit_0663080bc3fb02902db9b89a2c','portable_json',NULL,0,0,1797736069000,'null',NULL,NULL,0,'oddshift','5efca406-2021-41b5-a1c3-3d3292172266',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('opt_0663080bd2d4ba37bfef5b104d','SUCCESS','run_job',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797736069000,1797736071000,'1',NULL,NULL,NULL,1,'compute',NULL,NULL,NULL,1797736069000,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,1797736071000,'null',NULL,NULL,0,'oddshift','5dd285aa-c73b-4da5-b055-424e1941a412',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_0663080c61507192fe120f05db','ENQUEUED','spread_fit',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797736078000,1797736078000,'1',NULL,NULL,NULL,0,'coordination',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','58e0e5c7-f73a-421d-8c86-0c79b3adc9b0',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('opt_0663080c62157ad8b47868c1d5','ENQUEUED','run_job',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797736078000,1797736078000,'1',NULL,NULL,NULL,0,'compute',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','f18c8bfa-2498-44b1-bfb4-cc51c8b5ac57',NULL,NULL,NULL,NULL,NULL);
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
CREATE INDEX ix_optimizations_status ON optimizations (status);
CREATE INDEX ix_optimizations_fit_id ON optimizations (fit_id);
CREATE INDEX ix_optimizations_policy_id ON optimizations (policy_id);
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
