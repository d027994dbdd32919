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
INSERT INTO "application_versions" VALUES('7e7618d0-dd1b-4c42-823d-55c2b9182785','1',1797838512000,1797838512000,'oddshift');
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
INSERT INTO "datasets" VALUES('ds_06631fe5efd155236f8615fca7','default','2026-12-21 07:35:13.099144',2,NULL,NULL,'{"name": null, "options": {"separator": null, "decimal": null, "encoding": null, "header_row": null, "missing": null, "sheet": null, "text_columns": null, "date_order": null}}','{"rows": 150, "columns": [{"name": "x", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": -2.37, "maximum": 2.0, "mean": 0.06266666666666666, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "z", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": -3.11, "maximum": 3.07, "mean": -0.13473333333333337, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "g", "type": "category", "missing": 0, "levels": ["F", "M"], "distinct": 2, "codes": null, "minimum": null, "maximum": null, "mean": null, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "a", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": 0.0, "maximum": 1.0, "mean": 0.4866666666666667, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "y", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": -6.27, "maximum": 6.85, "mean": 0.4946, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "u", "type": "number", "missing": 55, "levels": null, "distinct": null, "codes": null, "minimum": -3.66, "maximum": 3.54, "mean": -0.10357894736842108, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}], "reading": {"format": "csv", "compression": null, "encoding": "utf-8", "separator": ",", "decimal": ".", "thousands": null, "header_row": 1, "missing": ["NA"], "sheet": null, "date_order": null}, "warnings": [], "keeps_cells": true, "has_cell_file": true}','898a80f82e6a5bd11b9aa0c73e450298d2130a0ed6c1e25ec4fd6c3f34fe26ca');
INSERT INTO "datasets" VALUES('ds_06631fe6048374fc2f9254908a','default','2026-12-21 07:35:14.455447',2,NULL,NULL,'{"name": null, "options": {"separator": null, "decimal": null, "encoding": null, "header_row": null, "missing": null, "sheet": null, "text_columns": null, "date_order": null}}','{"rows": 120, "columns": [{"name": "x", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": -2.33, "maximum": 2.0, "mean": 0.0808333333333333, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "z", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": -3.11, "maximum": 3.07, "mean": -0.12600000000000003, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "g", "type": "category", "missing": 0, "levels": ["F", "M"], "distinct": 2, "codes": null, "minimum": null, "maximum": null, "mean": null, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "a", "type": "category", "missing": 0, "levels": ["call", "none", "visit"], "distinct": 3, "codes": null, "minimum": null, "maximum": null, "mean": null, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "y", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": -1.11, "maximum": 11.68, "mean": 5.4545833333333364, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "p_none", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": 0.13, "maximum": 0.82, "mean": 0.37675000000000014, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "p_call", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": 0.17, "maximum": 0.61, "mean": 0.3440833333333336, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "p_visit", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": 0.0, "maximum": 0.64, "mean": 0.27958333333333324, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "m_none", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": 1.88, "maximum": 8.88, "mean": 4.954666666666666, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "m_call", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": 0.53, "maximum": 10.96, "mean": 5.536249999999998, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "m_visit", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": -0.92, "maximum": 13.35, "mean": 5.765833333333335, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "n", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": 1.0, "maximum": 2.0, "mean": 1.5, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}, {"name": "chance", "type": "number", "missing": 0, "levels": null, "distinct": null, "codes": null, "minimum": 0.3, "maximum": 0.3, "mean": 0.3000000000000001, "unit": null, "decimal": ".", "date_order": null, "held_as": null, "value_labels": null, "missing_codes": null}], "reading": {"format": "csv", "compression": null, "encoding": "utf-8", "separator": ",", "decimal": ".", "thousands": null, "header_row": 1, "missing": [], "sheet": null, "date_order": null}, "warnings": [], "keeps_cells": true, "has_cell_file": true}','ba0be580543412c03ed77d53fa41a5d6477c8e5d5b5c2454b7d008b5f9d8c96d');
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
INSERT INTO "evaluations" VALUES('ev_06631fe6013d25e64912159cc9','default','2026-12-21 07:35:14.203014',2,NULL,NULL,'{"fit_id": "fit_06631fe5f084283cc3dba8b728", "deltas": [0.5, 3.0], "policies": [{"type": "static", "treat": true}], "baseline": {"type": "incremental", "delta": 1.0}, "estimator": "one_step", "level": 0.95, "by": "g", "quantiles": [0.25, 0.5], "weighting": "propensity", "propensity_floor": 0.01}','{"baseline_policy": {"type": "incremental", "delta": 1.0}, "baseline_value": {"estimate": 0.49460000000000004, "std_error": 0.20670005386227325, "lower": 0.08947533882745523, "upper": 0.8997246611725449}, "no_effect_p_value": 0.043225, "results": [{"value": {"estimate": 0.38778002961458347, "std_error": 0.19022467940572418, "lower": 0.014946509008685993, "upper": 0.7606135502204809}, "difference": {"estimate": -0.10681997038541657, "std_error": 0.0464161566162678, "lower": -0.19779396565407198, "upper": -0.015845975116761155}, "treated_share": {"estimate": 0.33393796444146784, "std_error": 0.04006689531974956, "lower": 0.25540829264242226, "upper": 0.4124676362405134}, "ratio": {"estimate": 0.784027556843072, "std_error": 0.09632243928989358, "lower": 0.6162489115204342, "upper": 0.9974852667450654}, "per_person_moved": {"estimate": 0.699409926419137, "std_error": 0.3131981162729315, "lower": 0.10223076643911244, "upper": 1.3452464678377054}, "arm_shares": null, "policy": {"type": "incremental", "delta": 0.5}, "policy_id": null, "name": null, "band": {"lower": -0.03342255944466005, "upper": 0.8089826186738269}, "difference_band": {"lower": -0.2110172589725844, "upper": -0.0026226817982487466}, "effective_sample_size": 134.59114510791065, "extrapolation": 0.0, "quantiles": [{"estimate": -1.17, "std_error": 0.2678620648854434, "lower": -1.75, "upper": -0.7, "level": 0.25}, {"estimate": 0.21, "std_error": 0.21939178647760121, "lower": -0.21, "upper": 0.65, "level": 0.5}], "groups": [{"value": {"estimate": 0.39824290180718425, "std_error": 0.2509102851818589, "lower": -0.0935322204999332, "upper": 0.8900180241143016}, "difference": {"estimate": -0.11648682792254549, "std_error": 0.051430255347963125, "lower": -0.2172882761202517, "upper": -0.01568537972483927}, "treated_share": {"estimate": 0.24375297242004434, "std_error": 0.04744304982914057, "lower": 0.15076630343818967, "upper": 0.33673964140189905}, "ratio": null, "per_person_moved": {"estimate": 0.9618116402203674, "std_error": 0.430308820082157, "lower": 0.13162150096160696, "upper": 1.8688377694545926}, "arm_shares": null, "level": "F", "rows": 74, "warnings": []}, {"value": {"estimate": 0.3775924961638931, "std_error": 0.28502727845297837, "lower": -0.1810507042154138, "upper": 0.9362356965432}, "difference": {"estimate": -0.09740750383610688, "std_error": 0.0765122683723642, "lower": -0.24736879422140376, "upper": 0.05255378654918999}, "treated_share": {"estimate": 0.4217496671991696, "std_error": 0.06256160601328499, "lower": 0.2991311725981466, "upper": 0.5443681618001927}, "ratio": null, "per_person_moved": {"estimate": 0.5307920603924287, "std_error": 0.428864103702953, "lower": -0.2788815261821218, "upper": 1.4362171592324358}, "arm_shares": null, "level": "M", "rows": 76, "warnings": []}], "warnings": []}, {"value": {"estimate": 0.5871948304333384, "std_error": 0.23910478626995055, "lower": 0.11855806081308817, "upper": 1.0558316000535886}, "difference": {"estimate": 0.09259483043333838, "std_error": 0.0707113476602358, "lower": -0.04599686427901439, "upper": 0.23118652514569116}, "treated_share": {"estimate": 0.7026171816462905, "std_error": 0.03796798821828996, "lower": 0.6282012921730011, "upper": 0.7770330711195799}, "ratio": {"estimate": 1.187211545558711, "std_error": 0.13903862175251536, "lower": 0.9437149428326158, "upper": 1.4935349541857337}, "per_person_moved": {"estimate": 0.4287780024144663, "std_error": 0.3288624294364807, "lower": -0.21383488467535583, "upper": 1.0890365425812831}, "arm_shares": null, "policy": {"type": "incremental", "delta": 3.0}, "policy_id": null, "name": null, "band": {"lower": 0.05776008333327498, "upper": 1.1166295775334019}, "difference_band": {"lower": -0.06614150699014518, "upper": 0.25133116785682197}, "effective_sample_size": 119.97807512566607, "extrapolation": 0.00019893768445527829, "quantiles": [{"estimate": -1.17, "std_error": 0.34439408342414146, "lower": -2.21, "upper": -0.86, "level": 0.25}, {"estimate": 0.65, "std_error": 0.2653109976008201, "lower": -0.06, "upper": 0.98, "level": 0.5}], "groups": [{"value": {"estimate": 0.6266786969796707, "std_error": 0.3304413933667453, "lower": -0.020974533020382657, "upper": 1.2743319269797242}, "difference": {"estimate": 0.11194896724994091, "std_error": 0.10404399965400747, "lower": -0.09197352487941154, "upper": 0.3158714593792934}, "treated_share": {"estimate": 0.5902407629215326, "std_error": 0.06066623401947361, "lower": 0.4713371291656857, "upper": 0.7091443966773795}, "ratio": null, "per_person_moved": {"estimate": 0.4967211144369698, "std_error": 0.469321069739014, "lower": -0.4030050447452767, "upper": 1.4723803250305147}, "arm_shares": null, "level": "F", "rows": 74, "warnings": []}, {"value": {"estimate": 0.5487500130066465, "std_error": 0.34508965411738973, "lower": -0.12761328050082166, "upper": 1.2251133065141147}, "difference": {"estimate": 0.07375001300664646, "std_error": 0.0956329502365023, "lower": -0.11368712519220928, "upper": 0.2611871512055022}, "treated_share": {"estimate": 0.8120363261940811, "std_error": 0.04250842520944907, "lower": 0.7287213437440464, "upper": 0.8953513086441157}, "ratio": null, "per_person_moved": {"estimate": 0.35667109815659953, "std_error": 0.4598154971169763, "lower": -0.5719076728602235, "upper": 1.2750587083275147}, "arm_shares": null, "level": "M", "rows": 76, "warnings": []}], "warnings": []}, {"value": {"estimate": 0.3850307443287504, "std_error": 0.30391761585603116, "lower": -0.21063683701634994, "upper": 0.9806983256738507}, "difference": {"estimate": -0.10956925567124966, "std_error": 0.17525885511009032, "lower": -0.45307029965875023, "upper": 0.23393178831625094}, "treated_share": {"estimate": 1.0, "std_error": 0.0, "lower": 1.0, "upper": 1.0}, "ratio": null, "per_person_moved": {"estimate": -0.21344660195697981, "std_error": 0.3417033460420724, "lower": -0.895951662802768, "upper": 0.4600932120851632}, "arm_shares": null, "policy": {"type": "static", "treat": true}, "policy_id": null, "name": null, "band": {"lower": -0.2879149904685866, "upper": 1.0579764791260873}, "difference_band": {"lower": -0.5029990188102873, "upper": 0.28386050746778796}, "effective_sample_size": 52.15037620391922, "extrapolation": 0.016775718488121167, "quantiles": [{"estimate": -2.14, "std_error": 0.5000091877861609, "lower": -2.82, "upper": -0.86, "level": 0.25}, {"estimate": 0.79, "std_error": 0.415823967393593, "lower": -0.59, "upper": 1.04, "level": 0.5}], "groups": [{"value": {"estimate": 0.384226205544007, "std_error": 0.4671725085530971, "lower": -0.5314150857872936, "upper": 1.2998674968753074}, "difference": {"estimate": -0.13050352418572275, "std_error": 0.2795199310933273, "lower": -0.6783525220897618, "upper": 0.4173454737183163}, "treated_share": {"estimate": 0.9999999999999999, "std_error": 0.0, "lower": 0.9999999999999999, "upper": 0.9999999999999999}, "ratio": null, "per_person_moved": {"estimate": -0.20547363382432945, "std_error": 0.4415087116476891, "lower": -1.0993093146446244, "upper": 0.658032507376597}, "arm_shares": null, "level": "F", "rows": 74, "warnings": [{"code": "low_effective_sample", "message": "The value rests on an effective 18 of 74 rows, so its interval may be too narrow. Choose a policy nearer to current practice."}]}, {"value": {"estimate": 0.3858141110402111, "std_error": 0.390602694012666, "lower": -0.37975310148893315, "upper": 1.1513813235693555}, "difference": {"estimate": -0.08918588895978888, "std_error": 0.2127118382709754, "lower": -0.5060934310562093, "upper": 0.3277216531366316}, "treated_share": {"estimate": 1.0, "std_error": 0.0, "lower": 1.0, "upper": 1.0}, "ratio": null, "per_person_moved": {"estimate": -0.22593758536479852, "std_error": 0.5371150117058892, "lower": -1.3141119469766087, "upper": 0.8780580748612243}, "arm_shares": null, "level": "M", "rows": 76, "warnings": [{"code": "limited_overlap", "message": "This policy gives 1.3% of people a treatment that people like them almost never had. Were their outcomes off by a standard deviation, the value would move by 0.033. If that matters, use an incremental policy, which needs no overlap."}]}], "warnings": [{"code": "limited_overlap", "message": "This policy gives 0.7% of people a treatment that people like them almost never had. Were their outcomes off by a standard deviation, the value would move by 0.017. If that matters, use an incremental policy, which needs no overlap."}]}], "warnings": []}','fit_06631fe5f084283cc3dba8b728','succeeded',1.0,'succeeded',NULL,'2026-12-21 07:35:14.203014','2026-12-21 07:35:14.240838');
INSERT INTO "evaluations" VALUES('ev_06631fe615caf813d1391c33fe','default','2026-12-21 07:35:15.567469',2,NULL,NULL,'{"fit_id": "fit_06631fe60522a4d61bc55cc6d9", "deltas": [], "policies": ["pol_06631fe61558d11114f69ee14e"], "baseline": {"type": "incremental", "delta": 1.0}, "estimator": "one_step", "level": 0.95, "by": null, "quantiles": [], "weighting": "propensity", "propensity_floor": 0.01}','{"baseline_policy": {"type": "incremental", "delta": 1.0}, "baseline_value": {"estimate": 5.547329545454545, "std_error": 0.17478957656899413, "lower": 5.20474827050631, "upper": 5.88991082040278}, "no_effect_p_value": 0.9775971297987921, "results": [{"value": {"estimate": 5.548795898337245, "std_error": 0.17753552968565053, "lower": 5.200832654177128, "upper": 5.896759142497362}, "difference": {"estimate": 0.0014663528826993873, "std_error": 0.052217709807727226, "lower": -0.10087847769560991, "upper": 0.10381118346100869}, "treated_share": {"estimate": 0.7877213583338016, "std_error": 0.027798295818441576, "lower": 0.7332376996980657, "upper": 0.8422050169695375}, "ratio": {"estimate": 1.0002643349147882, "std_error": 0.00941393194085426, "lower": 0.9819824999351227, "upper": 1.0188865277829555}, "per_person_moved": {"estimate": 0.010917490344069705, "std_error": 0.38867364456089154, "lower": -0.7776205488427693, "upper": 0.7702327267936344}, "arm_shares": {"none": {"estimate": 0.21227864166619836, "std_error": 0.027798295818441576, "lower": 0.1577949830304625, "upper": 0.2667623003019342}, "call": {"estimate": 0.5906073608744179, "std_error": 0.03960060375048057, "lower": 0.5129916037574342, "upper": 0.6682231179914015}, "visit": {"estimate": 0.19711399745938368, "std_error": 0.027596400479877495, "lower": 0.14302604641587993, "upper": 0.25120194850288746}}, "policy": {"type": "incremental_arms", "arms": {"call": 3.0}}, "policy_id": "pol_06631fe61558d11114f69ee14e", "name": "test", "band": {"lower": 5.200832654177128, "upper": 5.896759142497362}, "difference_band": {"lower": -0.10087847769560991, "upper": 0.10381118346100869}, "effective_sample_size": 133.0781980867114, "extrapolation": 0.0, "quantiles": [], "groups": [], "warnings": []}], "warnings": [{"code": "residual_confounding", "message": "Taking the ''call'' arm as the treatment: ''z'' with ''g''; ''x'': the models have missed structure here that biases a difference, by roughly 0.8 standard errors, so intervals may miss. If you know the rule or the score by which people were treated, add it as a covariate. Otherwise bring more rows, or merge rare levels and leave out covariates that cannot confound."}, {"code": "residual_confounding", "message": "Taking the ''visit'' arm as the treatment: ''x''; ''x'' with ''z'': the models have missed structure here that biases a difference, by roughly 1.6 standard errors, so intervals may miss. If you know the rule or the score by which people were treated, add it as a covariate. Otherwise bring more rows, or merge rare levels and leave out covariates that cannot confound."}]}','fit_06631fe60522a4d61bc55cc6d9','succeeded',1.0,'succeeded',NULL,'2026-12-21 07:35:15.567469','2026-12-21 07:35:15.587861');
INSERT INTO "evaluations" VALUES('ev_06631fe6160acc2f159b9027a2','default','2026-12-21 07:35:15.597847',2,NULL,NULL,'{"fit_id": "fit_06631fe60e9b30268b3205c70a", "deltas": [], "policies": [{"type": "uniform_arms"}], "baseline": {"type": "incremental", "delta": 1.0}, "estimator": "one_step", "level": 0.95, "by": null, "quantiles": [], "weighting": "propensity", "propensity_floor": 0.01}','{"baseline_policy": {"type": "incremental", "delta": 1.0}, "baseline_value": {"estimate": 5.454583333333333, "std_error": 0.2140904824235581, "lower": 5.0349736983503535, "upper": 5.874192968316312}, "no_effect_p_value": 0.572896331472851, "results": [{"value": {"estimate": 5.490533798475805, "std_error": 0.2400277741236184, "lower": 5.0200880059041975, "upper": 5.960979591047412}, "difference": {"estimate": 0.03595046514247163, "std_error": 0.06376558126183675, "lower": -0.08902777758399051, "upper": 0.16092870786893376}, "treated_share": {"estimate": 0.6666666666666665, "std_error": 0.0, "lower": 0.6666666666666665, "upper": 0.6666666666666665}, "ratio": {"estimate": 1.006590872839503, "std_error": 0.01161985146958767, "lower": 0.9840720909526062, "upper": 1.029624957967221}, "per_person_moved": null, "arm_shares": {"none": {"estimate": 0.3333333333333335, "std_error": 0.0, "lower": 0.3333333333333335, "upper": 0.3333333333333335}, "call": {"estimate": 0.3333333333333333, "std_error": 0.0, "lower": 0.3333333333333333, "upper": 0.3333333333333333}, "visit": {"estimate": 0.3333333333333333, "std_error": 0.0, "lower": 0.3333333333333333, "upper": 0.3333333333333333}}, "policy": {"type": "uniform_arms"}, "policy_id": null, "name": null, "band": {"lower": 5.0200880059041975, "upper": 5.960979591047412}, "difference_band": {"lower": -0.08902777758399051, "upper": 0.16092870786893376}, "effective_sample_size": 120.00000000000036, "extrapolation": 0.0, "quantiles": [], "groups": [], "warnings": []}], "warnings": [{"code": "miscalibrated_propensity", "message": "The actions: taken more often than the logged chances allow, which biases the values. Check that the column is the chance of the action taken, and that no rows were sampled away."}]}','fit_06631fe60e9b30268b3205c70a','succeeded',1.0,'succeeded',NULL,'2026-12-21 07:35:15.597847','2026-12-21 07:35:15.604204');
INSERT INTO "evaluations" VALUES('ev_06631fe642e168e3e1c175a7aa','default','2026-12-21 07:35:18.542731',2,NULL,NULL,'{"fit_id": "fit_06631fe5f084283cc3dba8b728", "deltas": [0.5, 3.0], "policies": [{"type": "static", "treat": true}], "baseline": {"type": "incremental", "delta": 1.0}, "estimator": "one_step", "level": 0.95, "by": "g", "quantiles": [0.25, 0.5], "weighting": "propensity", "propensity_floor": 0.01}',NULL,'fit_06631fe5f084283cc3dba8b728','queued',0.0,'queued',NULL,NULL,NULL);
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
INSERT INTO "fits" VALUES('fit_06631fe5f084283cc3dba8b728','default','2026-12-21 07:35:13.144907',2,NULL,NULL,'{"dataset_id": "ds_06631fe5efd155236f8615fca7", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "u", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "auto", "max_training_rows": 1000000}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 3, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop"}','{"rows_used": 150, "rows_dropped": 0, "clusters": null, "treated_level": "1", "control_level": "0", "outcome_level": null, "arms": null, "people": null, "where": [], "diagnostics": {"treated_share": 0.4866666666666667, "overlap": {"control": {"rows": 77, "histogram": [2, 0, 3, 7, 4, 10, 11, 5, 4, 7, 3, 0, 3, 4, 4, 6, 1, 2, 1, 0], "quantiles": [0.006000492098299469, 0.1401355307540604, 0.2692184310755053, 0.35661794319915835, 0.6240490697294417, 0.7882704151520017, 0.9493202093638963]}, "treated": {"rows": 73, "histogram": [0, 1, 0, 1, 3, 2, 3, 9, 6, 5, 8, 3, 5, 9, 9, 4, 4, 1, 0, 0], "quantiles": [0.08678140874577853, 0.23869601826934309, 0.39282085205137973, 0.547356310629797, 0.6919396231367575, 0.818392134523991, 0.8783979791442821]}}, "immovable_share": 0.006666666666666667, "calibration": [{"rows": 22, "predicted": 0.171521081634083, "observed": 0.22727272727272732}, {"rows": 21, "predicted": 0.2980158545975944, "observed": 0.2380952380952381}, {"rows": 21, "predicted": 0.36993165442887854, "observed": 0.5238095238095238}, {"rows": 22, "predicted": 0.4686351003086123, "observed": 0.45454545454545464}, {"rows": 21, "predicted": 0.5844968090408134, "observed": 0.7142857142857144}, {"rows": 21, "predicted": 0.7002458993105258, "observed": 0.7619047619047621}, {"rows": 22, "predicted": 0.8037114361265338, "observed": 0.5000000000000001}], "losses": {"propensity": {"metric": "log_loss", "rows": 150, "loss": 0.675719859599352, "constant_loss": 0.6927915828524811}, "control": {"metric": "mean_squared_error", "rows": 77, "loss": 0.9402762905798622, "constant_loss": 2.3199789509192112}, "treated": {"metric": "mean_squared_error", "rows": 73, "loss": 1.0063715162446913, "constant_loss": 9.765712666541564}}, "models": [{"repeat": 0, "fold": 0, "propensity": "logistic", "outcome": "linear"}, {"repeat": 0, "fold": 1, "propensity": "logistic", "outcome": "linear"}, {"repeat": 0, "fold": 2, "propensity": "logistic + 1 interaction", "outcome": "linear + 1 interaction"}], "balance": [{"column": "x", "level": null, "before": 0.6332827376886222, "after": 0.14844157927764146}, {"column": "z", "level": null, "before": -0.5247456587313614, "after": -0.07067508568501973}, {"column": "u", "level": null, "before": 0.00165205531328858, "after": 0.0629935779843462}, {"column": "u", "level": "(missing)", "before": 0.7180096830597891, "after": 0.04133558455307964}, {"column": "g", "level": "M", "before": 0.4957054275555927, "after": 0.11056723961387376}, {"column": "g", "level": "F", "before": -0.49570542755559255, "after": -0.11056723961387371}], "residual_confounding": [], "logit_variance": 0.4187321457246076, "error_covariance": -0.011679097307606587, "covariance_doubt": 0.025600610039691035, "arms": []}, "warnings": []}','ds_06631fe5efd155236f8615fca7','succeeded',1.0,'succeeded',NULL,'2026-12-21 07:35:13.235564','2026-12-21 07:35:13.863408');
INSERT INTO "fits" VALUES('fit_06631fe60522a4d61bc55cc6d9','default','2026-12-21 07:35:14.496203',2,NULL,NULL,'{"dataset_id": "ds_06631fe6048374fc2f9254908a", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "auto", "max_training_rows": 1000000}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 2, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop", "arms": ["none", "call", "visit"], "where": [{"column": "x", "min": -2.0, "max": null, "levels": null, "missing": null}], "frequency": "n"}','{"rows_used": 117, "rows_dropped": 3, "clusters": null, "treated_level": "call, visit", "control_level": "none", "outcome_level": null, "arms": ["none", "call", "visit"], "people": 176, "where": [{"column": "x", "rows_dropped": 3}], "diagnostics": {"treated_share": 0.6534090909090909, "overlap": {"control": {"rows": 61, "histogram": [0, 0, 0, 0, 0, 0, 0, 0, 0, 6, 3, 10, 12, 16, 7, 3, 4, 0, 0, 0], "quantiles": [0.48549940201993147, 0.48903229417164484, 0.5751629102863012, 0.6297342901474985, 0.690681362882205, 0.814447538083471, 0.8394047764451258]}, "treated": {"rows": 115, "histogram": [0, 0, 0, 0, 0, 0, 0, 0, 0, 4, 2, 18, 21, 30, 15, 14, 9, 2, 0, 0], "quantiles": [0.4901726373325561, 0.5528842857282276, 0.6223754904198813, 0.6640009715966799, 0.7333116554214275, 0.8231283049444861, 0.8611221909632205]}}, "immovable_share": 0.0, "calibration": [{"rows": 23, "predicted": 0.5180350885991332, "observed": 0.39130434782608714}, {"rows": 22, "predicted": 0.5837454168683123, "observed": 0.681818181818182}, {"rows": 21, "predicted": 0.6183461472404631, "observed": 0.5238095238095241}, {"rows": 22, "predicted": 0.6474980991179946, "observed": 0.8636363636363638}, {"rows": 22, "predicted": 0.6691081343391535, "observed": 0.7272727272727274}, {"rows": 22, "predicted": 0.7006857388652677, "observed": 0.4545454545454548}, {"rows": 23, "predicted": 0.7463105217371405, "observed": 0.8695652173913043}, {"rows": 21, "predicted": 0.8167761774428121, "observed": 0.7142857142857144}], "losses": {"propensity": {"metric": "log_loss", "rows": 176, "loss": 1.0786085294322159, "constant_loss": 1.098194662124324}, "control": {"metric": "mean_squared_error", "rows": 61, "loss": 1.7704699952996839, "constant_loss": 3.8411652244020424}, "treated": {"metric": "mean_squared_error", "rows": 115, "loss": 1.1049202570801258, "constant_loss": 6.027615621928166}}, "models": [{"repeat": 0, "fold": 0, "propensity": "multinomial logit: linear | linear | linear", "outcome": "linear + 2 interactions"}, {"repeat": 0, "fold": 1, "propensity": "multinomial logit: linear | linear | linear", "outcome": "linear + 3 interactions"}], "balance": [{"column": "x", "level": null, "before": 0.4704872744832365, "after": 0.11732695486156812}, {"column": "z", "level": null, "before": -0.17501493073358973, "after": -0.04393687189428985}, {"column": "g", "level": "M", "before": 0.4762979811383677, "after": 0.5370213193051494}, {"column": "g", "level": "F", "before": -0.4762979811383677, "after": -0.5370213193051494}], "residual_confounding": [{"columns": ["x"], "standard_errors": 1.6356475920821247}, {"columns": ["x", "z"], "standard_errors": 1.5962542633189627}, {"columns": ["z", "g"], "standard_errors": 0.8260775004673128}], "logit_variance": 0.0, "error_covariance": 0.0, "covariance_doubt": 0.0, "arms": [{"arm": "none", "share": 0.3465909090909091, "unavailable_share": 0.0, "overlap": {"rows": 61, "histogram": [0, 0, 0, 4, 3, 7, 16, 12, 10, 3, 6, 0, 0, 0, 0, 0, 0, 0, 0, 0], "quantiles": [0.1605952235548742, 0.18555246191652897, 0.30931863711779495, 0.3702657098525015, 0.4248370897136988, 0.5109677058283552, 0.5145005979800685]}, "outcome_loss": {"metric": "mean_squared_error", "rows": 61, "loss": 1.7704699952996839, "constant_loss": 3.8411652244020424}, "calibration": [{"rows": 23, "predicted": 0.18729698470032016, "observed": 0.2608695652173914}, {"rows": 21, "predicted": 0.2559394107447317, "observed": 0.14285714285714288}, {"rows": 22, "predicted": 0.29931426113473253, "observed": 0.5454545454545457}, {"rows": 22, "predicted": 0.33089186566084694, "observed": 0.2727272727272729}, {"rows": 22, "predicted": 0.3525019008820059, "observed": 0.1363636363636364}, {"rows": 23, "predicted": 0.38306989311713074, "observed": 0.5217391304347828}, {"rows": 22, "predicted": 0.4203722885635206, "observed": 0.22727272727272738}, {"rows": 21, "predicted": 0.48565365757028117, "observed": 0.6666666666666669}], "balance": [{"column": "g", "level": "M", "before": -0.4762979811383677, "after": -0.5370213193051494}, {"column": "g", "level": "F", "before": 0.4762979811383677, "after": 0.5370213193051494}, {"column": "x", "level": null, "before": -0.4704872744832365, "after": -0.11732695486156812}, {"column": "z", "level": null, "before": 0.17501493073358973, "after": 0.04393687189428985}], "residual_confounding": [], "logit_variance": 0.07212490183032647, "error_covariance": -0.0082322718474962, "covariance_doubt": 0.008044548564028791}, {"arm": "call", "share": 0.32954545454545453, "unavailable_share": 0.0, "overlap": {"rows": 58, "histogram": [0, 0, 0, 0, 1, 15, 33, 7, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], "quantiles": [0.23495692951895422, 0.2673402954457527, 0.29921013248711065, 0.3221061785456859, 0.3455903754146742, 0.3838242168458376, 0.45308571945840437]}, "outcome_loss": {"metric": "mean_squared_error", "rows": 58, "loss": 1.0926536474452553, "constant_loss": 5.565363614744351}, "calibration": [{"rows": 22, "predicted": 0.2618731296821601, "observed": 0.2727272727272729}, {"rows": 22, "predicted": 0.28996133410309727, "observed": 0.4090909090909093}, {"rows": 22, "predicted": 0.30804437452694233, "observed": 0.4090909090909093}, {"rows": 22, "predicted": 0.32239474315317357, "observed": 0.31818181818181834}, {"rows": 22, "predicted": 0.334026373728098, "observed": 0.2727272727272729}, {"rows": 22, "predicted": 0.340486577553468, "observed": 0.2727272727272729}, {"rows": 23, "predicted": 0.34701845431811595, "observed": 0.30434782608695665}, {"rows": 21, "predicted": 0.3778336280268938, "observed": 0.38095238095238115}], "balance": [{"column": "g", "level": "F", "before": -0.5589604539288022, "after": -0.5638367303215585}, {"column": "g", "level": "M", "before": 0.5589604539288023, "after": 0.5638367303215583}, {"column": "z", "level": null, "before": 0.17779905569593593, "after": 0.08312961659822951}, {"column": "x", "level": null, "before": -0.0031640561122177704, "after": 0.004867325641459255}], "residual_confounding": [{"columns": ["z", "g"], "standard_errors": 0.8260775004673128}, {"columns": ["x"], "standard_errors": -0.8137306157239191}], "logit_variance": 0.045288997397324796, "error_covariance": -0.008108231147215806, "covariance_doubt": 0.0071146329643741795}, {"arm": "visit", "share": 0.32386363636363635, "unavailable_share": 0.0, "overlap": {"rows": 57, "histogram": [0, 0, 0, 0, 6, 5, 22, 6, 9, 3, 1, 3, 2, 0, 0, 0, 0, 0, 0, 0], "quantiles": [0.2124866550912293, 0.22079030385572648, 0.3092765972538022, 0.3322263230883138, 0.4186874264389734, 0.5561451522044188, 0.6108243391644164]}, "outcome_loss": {"metric": "mean_squared_error", "rows": 57, "loss": 1.117402070392801, "constant_loss": 6.485740412434596}, "calibration": [{"rows": 22, "predicted": 0.1756372688517201, "observed": 0.0}, {"rows": 22, "predicted": 0.23454004532772485, "observed": 0.31818181818181834}, {"rows": 22, "predicted": 0.2821560538716781, "observed": 0.18181818181818188}, {"rows": 22, "predicted": 0.31306465675676864, "observed": 0.6363636363636366}, {"rows": 22, "predicted": 0.3407831825520197, "observed": 0.3636363636363638}, {"rows": 22, "predicted": 0.3863659167061416, "observed": 0.4090909090909093}, {"rows": 22, "predicted": 0.4429204974001122, "observed": 0.3636363636363638}, {"rows": 22, "predicted": 0.5370371994413349, "observed": 0.31818181818181834}], "balance": [{"column": "z", "level": null, "before": -0.3791475226685238, "after": -0.149192987427056}, {"column": "x", "level": null, "before": 0.5237053665741167, "after": 0.14001466621084518}, {"column": "g", "level": "F", "before": 0.058174122964340234, "after": 0.020130599451138046}, {"column": "g", "level": "M", "before": -0.05817412296434021, "after": -0.020130599451138025}], "residual_confounding": [{"columns": ["x"], "standard_errors": 1.6356475920821247}, {"columns": ["x", "z"], "standard_errors": 1.5962542633189627}], "logit_variance": 0.11982166063690597, "error_covariance": 0.0167577631478894, "covariance_doubt": 0.013170892828839873}]}, "warnings": [{"code": "residual_confounding", "message": "Taking the ''call'' arm as the treatment: ''z'' with ''g''; ''x'': the models have missed structure here that biases a difference, by roughly 0.8 standard errors, so intervals may miss. If you know the rule or the score by which people were treated, add it as a covariate. Otherwise bring more rows, or merge rare levels and leave out covariates that cannot confound."}, {"code": "residual_confounding", "message": "Taking the ''visit'' arm as the treatment: ''x''; ''x'' with ''z'': the models have missed structure here that biases a difference, by roughly 1.6 standard errors, so intervals may miss. If you know the rule or the score by which people were treated, add it as a covariate. Otherwise bring more rows, or merge rare levels and leave out covariates that cannot confound."}]}','ds_06631fe6048374fc2f9254908a','succeeded',1.0,'succeeded',NULL,'2026-12-21 07:35:14.527713','2026-12-21 07:35:15.062051');
INSERT INTO "fits" VALUES('fit_06631fe60e9b30268b3205c70a','default','2026-12-21 07:35:15.116880',2,NULL,NULL,'{"dataset_id": "ds_06631fe6048374fc2f9254908a", "treatment": "a", "outcome": "y", "covariates": [], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "logged", "column": "chance"}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 2, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop", "arms": ["none", "call", "visit"]}','{"rows_used": 120, "rows_dropped": 0, "clusters": null, "treated_level": "call, visit", "control_level": "none", "outcome_level": null, "arms": ["none", "call", "visit"], "people": null, "where": [], "diagnostics": {"treated_share": 0.6333333333333333, "overlap": {"control": {"rows": 44, "histogram": [0, 0, 0, 0, 0, 44, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], "quantiles": [0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3]}, "treated": {"rows": 76, "histogram": [0, 0, 0, 0, 0, 76, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], "quantiles": [0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3]}}, "immovable_share": 0.0, "calibration": [], "losses": {"propensity": {"metric": "log_loss", "rows": 120, "loss": 1.2039728043259361, "constant_loss": 1.0952733774372052}, "control": {"metric": "mean_squared_error", "rows": 44, "loss": 4.180795395624981, "constant_loss": 4.016081559917355}, "treated": {"metric": "mean_squared_error", "rows": 76, "loss": 6.6386741112929215, "constant_loss": 5.965785249307479}}, "models": [{"repeat": 0, "fold": 0, "propensity": "supplied", "outcome": "linear"}, {"repeat": 0, "fold": 1, "propensity": "supplied", "outcome": "linear"}], "balance": [], "residual_confounding": [], "logit_variance": 0.0, "error_covariance": 0.0, "covariance_doubt": 0.0, "arms": [{"arm": "none", "share": 0.36666666666666664, "unavailable_share": 0.0, "overlap": {"rows": 44, "histogram": [0, 0, 0, 0, 0, 44, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], "quantiles": [0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3]}, "outcome_loss": {"metric": "mean_squared_error", "rows": 44, "loss": 4.180795395624981, "constant_loss": 4.016081559917355}, "calibration": [], "balance": [], "residual_confounding": [], "logit_variance": 0.0, "error_covariance": 0.0, "covariance_doubt": 0.0}, {"arm": "call", "share": 0.3333333333333333, "unavailable_share": 0.0, "overlap": {"rows": 40, "histogram": [0, 0, 0, 0, 0, 40, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], "quantiles": [0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3]}, "outcome_loss": {"metric": "mean_squared_error", "rows": 40, "loss": 6.2433665267410845, "constant_loss": 5.529678437499999}, "calibration": [], "balance": [], "residual_confounding": [], "logit_variance": 0.0, "error_covariance": 0.0, "covariance_doubt": 0.0}, {"arm": "visit", "share": 0.3, "unavailable_share": 0.0, "overlap": {"rows": 36, "histogram": [0, 0, 0, 0, 0, 36, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], "quantiles": [0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3]}, "outcome_loss": {"metric": "mean_squared_error", "rows": 36, "loss": 7.0779047607949614, "constant_loss": 6.446921219135802}, "calibration": [], "balance": [], "residual_confounding": [], "logit_variance": 0.0, "error_covariance": 0.0, "covariance_doubt": 0.0}]}, "warnings": [{"code": "miscalibrated_propensity", "message": "The actions: taken more often than the logged chances allow, which biases the values. Check that the column is the chance of the action taken, and that no rows were sampled away."}]}','ds_06631fe6048374fc2f9254908a','succeeded',1.0,'succeeded',NULL,'2026-12-21 07:35:15.158197','2026-12-21 07:35:15.527615');
INSERT INTO "fits" VALUES('fit_06631fe6170058785bb6b22149','default','2026-12-21 07:35:15.667072',2,NULL,NULL,'{"dataset_id": "ds_06631fe5efd155236f8615fca7", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "u", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "auto", "max_training_rows": 1000000}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 6, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop"}',NULL,'ds_06631fe5efd155236f8615fca7','running',0.45,'3 of 6 folds fitted',NULL,'2026-12-21 07:35:15.732321',NULL);
INSERT INTO "fits" VALUES('fit_06631fe641bbea33ee26dce290','default','2026-12-21 07:35:18.467602',2,NULL,NULL,'{"dataset_id": "ds_06631fe5efd155236f8615fca7", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "u", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "auto", "max_training_rows": 1000000}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 1, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop"}',NULL,'ds_06631fe5efd155236f8615fca7','queued',0.0,'queued',NULL,NULL,NULL);
INSERT INTO "fits" VALUES('fit_06631fe6423c2073bb184c2f7c','default','2026-12-21 07:35:18.500425',2,NULL,NULL,'{"dataset_id": "ds_06631fe5efd155236f8615fca7", "treatment": "a", "outcome": "y", "covariates": ["x", "z", "u", "g"], "categorical": [], "treated_level": null, "control_level": null, "outcome_level": null, "higher_is_better": true, "propensity_model": {"type": "auto", "max_training_rows": 1000000}, "outcome_model": {"type": "auto", "max_training_rows": 1000000}, "folds": 2, "repeats": 1, "seed": 0, "weights": null, "clusters": null, "missing_outcome": "drop"}',NULL,'ds_06631fe5efd155236f8615fca7','queued',0.0,'queued',NULL,NULL,NULL);
CREATE TABLE instance (
	id VARCHAR(32) NOT NULL, 
	has_store BOOLEAN NOT NULL, 
	current_turn INTEGER NOT NULL, 
	restored_from VARCHAR(40), 
	PRIMARY KEY (id)
);
INSERT INTO "instance" VALUES('616094a08b7f4bd490546021e7ae36af',1,15,NULL);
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
INSERT INTO "operation_outputs" VALUES('fit_06631fe5f084283cc3dba8b728',1,'run_part',NULL,NULL,'fit_06631fe5f084283cc3dba8b728-1',1797838513182,1797838513190,NULL,'oddshift',1797838513000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe5f084283cc3dba8b728',2,'run_part',NULL,NULL,'fit_06631fe5f084283cc3dba8b728-2',1797838513193,1797838513197,NULL,'oddshift',1797838513000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe5f084283cc3dba8b728',3,'run_part',NULL,NULL,'fit_06631fe5f084283cc3dba8b728-3',1797838513200,1797838513205,NULL,'oddshift',1797838513000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe5f084283cc3dba8b728-1',1,'compute','null',NULL,NULL,1797838513229,1797838513362,'portable_json','oddshift',1797838513000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe5f084283cc3dba8b728',4,'DBOS.getResult','null',NULL,'fit_06631fe5f084283cc3dba8b728-1',1797838513207,1797838513417,'portable_json','oddshift',1797838513000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe5f084283cc3dba8b728',5,'report_parts','null',NULL,NULL,1797838513420,1797838513423,'portable_json','oddshift',1797838513000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe5f084283cc3dba8b728-2',1,'compute','null',NULL,NULL,1797838513392,1797838513503,'portable_json','oddshift',1797838513000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe5f084283cc3dba8b728',6,'DBOS.getResult','null',NULL,'fit_06631fe5f084283cc3dba8b728-2',1797838513424,1797838513532,'portable_json','oddshift',1797838513000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe5f084283cc3dba8b728',7,'report_parts','null',NULL,NULL,1797838513535,1797838513537,'portable_json','oddshift',1797838513000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe5f084283cc3dba8b728-3',1,'compute','null',NULL,NULL,1797838513544,1797838513689,'portable_json','oddshift',1797838513000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe5f084283cc3dba8b728',8,'DBOS.getResult','null',NULL,'fit_06631fe5f084283cc3dba8b728-3',1797838513538,1797838513745,'portable_json','oddshift',1797838513000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe5f084283cc3dba8b728',9,'report_parts','null',NULL,NULL,1797838513747,1797838513748,'portable_json','oddshift',1797838513000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe5f084283cc3dba8b728',10,'run_job',NULL,NULL,'fit_06631fe5f084283cc3dba8b728-10',1797838513750,1797838513752,NULL,'oddshift',1797838513000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe5f084283cc3dba8b728-10',1,'compute','null',NULL,NULL,1797838513764,1797838513869,'portable_json','oddshift',1797838513000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe5f084283cc3dba8b728',11,'DBOS.getResult','null',NULL,'fit_06631fe5f084283cc3dba8b728-10',1797838513753,1797838513911,'portable_json','oddshift',1797838513000);
INSERT INTO "operation_outputs" VALUES('opt_06631fe5fc082115a5e4236e47',1,'compute','null',NULL,NULL,1797838513928,1797838514180,'portable_json','oddshift',1797838514000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60522a4d61bc55cc6d9',1,'run_part',NULL,NULL,'fit_06631fe60522a4d61bc55cc6d9-1',1797838514513,1797838514514,NULL,'oddshift',1797838514000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60522a4d61bc55cc6d9',2,'run_part',NULL,NULL,'fit_06631fe60522a4d61bc55cc6d9-2',1797838514516,1797838514518,NULL,'oddshift',1797838514000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60522a4d61bc55cc6d9-1',1,'compute','null',NULL,NULL,1797838514526,1797838514661,'portable_json','oddshift',1797838514000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60522a4d61bc55cc6d9',3,'DBOS.getResult','null',NULL,'fit_06631fe60522a4d61bc55cc6d9-1',1797838514519,1797838514677,'portable_json','oddshift',1797838514000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60522a4d61bc55cc6d9',4,'report_parts','null',NULL,NULL,1797838514681,1797838514683,'portable_json','oddshift',1797838514000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60522a4d61bc55cc6d9-2',1,'compute','null',NULL,NULL,1797838514698,1797838514845,'portable_json','oddshift',1797838514000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60522a4d61bc55cc6d9',5,'DBOS.getResult','null',NULL,'fit_06631fe60522a4d61bc55cc6d9-2',1797838514684,1797838514892,'portable_json','oddshift',1797838514000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60522a4d61bc55cc6d9',6,'report_parts','null',NULL,NULL,1797838514894,1797838514896,'portable_json','oddshift',1797838514000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60522a4d61bc55cc6d9',7,'run_job',NULL,NULL,'fit_06631fe60522a4d61bc55cc6d9-7',1797838514897,1797838514899,NULL,'oddshift',1797838514000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60522a4d61bc55cc6d9-7',1,'compute','null',NULL,NULL,1797838514909,1797838515074,'portable_json','oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60522a4d61bc55cc6d9',8,'DBOS.getResult','null',NULL,'fit_06631fe60522a4d61bc55cc6d9-7',1797838514900,1797838515107,'portable_json','oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60e9b30268b3205c70a',1,'run_part',NULL,NULL,'fit_06631fe60e9b30268b3205c70a-1',1797838515138,1797838515140,NULL,'oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60e9b30268b3205c70a',2,'run_part',NULL,NULL,'fit_06631fe60e9b30268b3205c70a-2',1797838515142,1797838515143,NULL,'oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60e9b30268b3205c70a-1',1,'compute','null',NULL,NULL,1797838515155,1797838515236,'portable_json','oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60e9b30268b3205c70a',3,'DBOS.getResult','null',NULL,'fit_06631fe60e9b30268b3205c70a-1',1797838515145,1797838515299,'portable_json','oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60e9b30268b3205c70a',4,'report_parts','null',NULL,NULL,1797838515303,1797838515306,'portable_json','oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60e9b30268b3205c70a-2',1,'compute','null',NULL,NULL,1797838515270,1797838515360,'portable_json','oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60e9b30268b3205c70a',5,'DBOS.getResult','null',NULL,'fit_06631fe60e9b30268b3205c70a-2',1797838515308,1797838515412,'portable_json','oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60e9b30268b3205c70a',6,'report_parts','null',NULL,NULL,1797838515415,1797838515418,'portable_json','oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60e9b30268b3205c70a',7,'run_job',NULL,NULL,'fit_06631fe60e9b30268b3205c70a-7',1797838515420,1797838515422,NULL,'oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60e9b30268b3205c70a-7',1,'compute','null',NULL,NULL,1797838515435,1797838515535,'portable_json','oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe60e9b30268b3205c70a',8,'DBOS.getResult','null',NULL,'fit_06631fe60e9b30268b3205c70a-7',1797838515423,1797838515578,'portable_json','oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe6170058785bb6b22149',1,'run_part',NULL,NULL,'fit_06631fe6170058785bb6b22149-1',1797838515692,1797838515694,NULL,'oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe6170058785bb6b22149',2,'run_part',NULL,NULL,'fit_06631fe6170058785bb6b22149-2',1797838515696,1797838515698,NULL,'oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe6170058785bb6b22149',3,'run_part',NULL,NULL,'fit_06631fe6170058785bb6b22149-3',1797838515700,1797838515702,NULL,'oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe6170058785bb6b22149',4,'run_part',NULL,NULL,'fit_06631fe6170058785bb6b22149-4',1797838515704,1797838515706,NULL,'oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe6170058785bb6b22149',5,'run_part',NULL,NULL,'fit_06631fe6170058785bb6b22149-5',1797838515708,1797838515709,NULL,'oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe6170058785bb6b22149',6,'run_part',NULL,NULL,'fit_06631fe6170058785bb6b22149-6',1797838515711,1797838515712,NULL,'oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe6170058785bb6b22149-1',1,'compute','null',NULL,NULL,1797838515729,1797838515845,'portable_json','oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe6170058785bb6b22149',7,'DBOS.getResult','null',NULL,'fit_06631fe6170058785bb6b22149-1',1797838515715,1797838515873,'portable_json','oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe6170058785bb6b22149',8,'report_parts','null',NULL,NULL,1797838515877,1797838515880,'portable_json','oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe6170058785bb6b22149-2',1,'compute','null',NULL,NULL,1797838515869,1797838515982,'portable_json','oddshift',1797838515000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe6170058785bb6b22149',9,'DBOS.getResult','null',NULL,'fit_06631fe6170058785bb6b22149-2',1797838515885,1797838516040,'portable_json','oddshift',1797838516000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe6170058785bb6b22149',10,'report_parts','null',NULL,NULL,1797838516047,1797838516051,'portable_json','oddshift',1797838516000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe6170058785bb6b22149-3',1,'compute','null',NULL,NULL,1797838516009,1797838516126,'portable_json','oddshift',1797838516000);
INSERT INTO "operation_outputs" VALUES('fit_06631fe6170058785bb6b22149',11,'DBOS.getResult','null',NULL,'fit_06631fe6170058785bb6b22149-3',1797838516052,1797838516155,'portable_json','oddshift',1797838516000);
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
INSERT INTO "optimizations" VALUES('opt_06631fe5fc082115a5e4236e47','default','2026-12-21 07:35:13.899583',2,NULL,NULL,'{"fit_id": "fit_06631fe5f084283cc3dba8b728", "policy_class": {"features": ["x", "z", "u", "g"], "max_odds_ratio": 100.0, "type": "incremental_tree", "max_depth": 2, "min_leaf_rows": 20}, "constraints": [], "estimator": "one_step", "holdout": true, "seed": 0, "sweep": null, "level": 0.95, "propensity_floor": 0.01}','{"feasible": true, "policy": {"type": "incremental_tree", "root": {"column": "z", "threshold": -0.29, "levels": null, "missing": "right", "left": {"column": "x", "threshold": 0.07, "levels": null, "missing": "right", "left": {"delta": 0.07164904698528317}, "right": {"delta": 100.0}}, "right": {"column": "x", "threshold": -0.12, "levels": null, "missing": "right", "left": {"delta": 0.01}, "right": {"delta": 100.0}}}}, "held_out": {"value": {"estimate": 0.9122897791965842, "std_error": 0.2440955420616401, "lower": 0.4338713079689877, "upper": 1.3907082504241806}, "difference": {"estimate": 0.4176897791965841, "std_error": 0.13384426304453123, "lower": 0.1553598440919976, "upper": 0.6800197143011706}, "treated_share": {"estimate": 0.5103537398035906, "std_error": 0.045274614778653674, "lower": 0.4216171254235045, "upper": 0.5990903541836766}, "arm_shares": null}, "in_sample": {"value": {"estimate": 1.3095820341145914, "std_error": null, "lower": null, "upper": null}, "difference": {"estimate": 0.8149820341145914, "std_error": null, "lower": null, "upper": null}, "treated_share": {"estimate": 0.5576168756747436, "std_error": null, "lower": null, "upper": null}, "arm_shares": null}, "constraints": [], "share_at_bound": 0.7866666666666666, "warnings": [], "policy_id": "pol_06631fe60036e67c7d3a202dc7", "frontier": null}','fit_06631fe5f084283cc3dba8b728','pol_06631fe60036e67c7d3a202dc7','succeeded',1.0,'succeeded',NULL,'2026-12-21 07:35:13.933265','2026-12-21 07:35:14.173716');
INSERT INTO "optimizations" VALUES('opt_06631fe64286f5fd58514bcce1','default','2026-12-21 07:35:18.519578',2,NULL,NULL,'{"fit_id": "fit_06631fe5f084283cc3dba8b728", "policy_class": {"features": ["x", "z", "u", "g"], "max_odds_ratio": 100.0, "type": "incremental_linear"}, "constraints": [], "estimator": "one_step", "holdout": true, "seed": 0, "sweep": null, "level": 0.95, "propensity_floor": 0.01}',NULL,'fit_06631fe5f084283cc3dba8b728',NULL,'queued',0.0,'queued',NULL,NULL,NULL);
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
INSERT INTO "policies" VALUES('pol_06631fe60036e67c7d3a202dc7','default','2026-12-21 07:35:14.176146',2,NULL,NULL,'{"name": "Learned by opt_06631fe5fc082115a5e4236e47", "spec": {"type": "incremental_tree", "root": {"column": "z", "threshold": -0.29, "levels": null, "missing": "right", "left": {"column": "x", "threshold": 0.07, "levels": null, "missing": "right", "left": {"delta": 0.07164904698528317}, "right": {"delta": 100.0}}, "right": {"column": "x", "threshold": -0.12, "levels": null, "missing": "right", "left": {"delta": 0.01}, "right": {"delta": 100.0}}}}}',NULL,'fit_06631fe5f084283cc3dba8b728');
INSERT INTO "policies" VALUES('pol_06631fe61558d11114f69ee14e','default','2026-12-21 07:35:15.558632',2,NULL,NULL,'{"name": "test", "spec": {"type": "incremental_arms", "arms": {"call": 3.0}}}',NULL,NULL);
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
INSERT INTO "queues" VALUES('44EB9B9867F696AD2C9A68B9FE8BA570','coordination',NULL,NULL,NULL,NULL,1,1,3.0,1797838512000,1797838512810,'oddshift',NULL,8,NULL,NULL);
INSERT INTO "queues" VALUES('1967C202E2EFFEA97B9CE1F22535065A','compute',NULL,1,NULL,NULL,1,0,3.0,1797838512000,1797838512817,'oddshift',NULL,NULL,NULL,NULL);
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
INSERT INTO "tombstones" VALUES('v1/fits/fit_06631fe5f084283cc3dba8b728/parts',1.79783851386500453948e+09);
INSERT INTO "tombstones" VALUES('v1/fits/fit_06631fe60522a4d61bc55cc6d9/parts',1.79783851506298637387e+09);
INSERT INTO "tombstones" VALUES('v1/fits/fit_06631fe60e9b30268b3205c70a/parts',1.79783851552800083162e+09);
CREATE TABLE turns (
	workspace VARCHAR(64) NOT NULL, 
	last_turn INTEGER NOT NULL, 
	PRIMARY KEY (workspace)
);
INSERT INTO "turns" VALUES('default',24);
CREATE TABLE workers (
	id VARCHAR(64) NOT NULL, 
	slots INTEGER NOT NULL, 
	seen_at FLOAT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "workers" VALUES('embedded',1,1.79783851586901688573e+09);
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
INSERT INTO "workflow_input" VALUES('fit_06631fe5f084283cc3dba8b728','{"namedArgs":{},"positionalArgs":["fit_06631fe5f084283cc3dba8b728",3]}',1797838513000);
INSERT INTO "workflow_input" VALUES('fit_06631fe5f084283cc3dba8b728-1','{"namedArgs":{},"positionalArgs":["fit_06631fe5f084283cc3dba8b728",0]}',1797838513000);
INSERT INTO "workflow_input" VALUES('fit_06631fe5f084283cc3dba8b728-2','{"namedArgs":{},"positionalArgs":["fit_06631fe5f084283cc3dba8b728",1]}',1797838513000);
INSERT INTO "workflow_input" VALUES('fit_06631fe5f084283cc3dba8b728-3','{"namedArgs":{},"positionalArgs":["fit_06631fe5f084283cc3dba8b728",2]}',1797838513000);
INSERT INTO "workflow_input" VALUES('fit_06631fe5f084283cc3dba8b728-10','{"namedArgs":{},"positionalArgs":["fit_06631fe5f084283cc3dba8b728"]}',1797838513000);
INSERT INTO "workflow_input" VALUES('opt_06631fe5fc082115a5e4236e47','{"namedArgs":{},"positionalArgs":["opt_06631fe5fc082115a5e4236e47"]}',1797838513000);
INSERT INTO "workflow_input" VALUES('fit_06631fe60522a4d61bc55cc6d9','{"namedArgs":{},"positionalArgs":["fit_06631fe60522a4d61bc55cc6d9",2]}',1797838514000);
INSERT INTO "workflow_input" VALUES('fit_06631fe60522a4d61bc55cc6d9-1','{"namedArgs":{},"positionalArgs":["fit_06631fe60522a4d61bc55cc6d9",0]}',1797838514000);
INSERT INTO "workflow_input" VALUES('fit_06631fe60522a4d61bc55cc6d9-2','{"namedArgs":{},"positionalArgs":["fit_06631fe60522a4d61bc55cc6d9",1]}',1797838514000);
INSERT INTO "workflow_input" VALUES('fit_06631fe60522a4d61bc55cc6d9-7','{"namedArgs":{},"positionalArgs":["fit_06631fe60522a4d61bc55cc6d9"]}',1797838514000);
INSERT INTO "workflow_input" VALUES('fit_06631fe60e9b30268b3205c70a','{"namedArgs":{},"positionalArgs":["fit_06631fe60e9b30268b3205c70a",2]}',1797838515000);
INSERT INTO "workflow_input" VALUES('fit_06631fe60e9b30268b3205c70a-1','{"namedArgs":{},"positionalArgs":["fit_06631fe60e9b30268b3205c70a",0]}',1797838515000);
INSERT INTO "workflow_input" VALUES('fit_06631fe60e9b30268b3205c70a-2','{"namedArgs":{},"positionalArgs":["fit_06631fe60e9b30268b3205c70a",1]}',1797838515000);
INSERT INTO "workflow_input" VALUES('fit_06631fe60e9b30268b3205c70a-7','{"namedArgs":{},"positionalArgs":["fit_06631fe60e9b30268b3205c70a"]}',1797838515000);
INSERT INTO "workflow_input" VALUES('fit_06631fe6170058785bb6b22149','{"namedArgs":{},"positionalArgs":["fit_06631fe6170058785bb6b22149",6]}',1797838515000);
INSERT INTO "workflow_input" VALUES('fit_06631fe6170058785bb6b22149-1','{"namedArgs":{},"positionalArgs":["fit_06631fe6170058785bb6b22149",0]}',1797838515000);
INSERT INTO "workflow_input" VALUES('fit_06631fe6170058785bb6b22149-2','{"namedArgs":{},"positionalArgs":["fit_06631fe6170058785bb6b22149",1]}',1797838515000);
INSERT INTO "workflow_input" VALUES('fit_06631fe6170058785bb6b22149-3','{"namedArgs":{},"positionalArgs":["fit_06631fe6170058785bb6b22149",2]}',1797838515000);
INSERT INTO "workflow_input" VALUES('fit_06631fe6170058785bb6b22149-4','{"namedArgs":{},"positionalArgs":["fit_06631fe6170058785bb6b22149",3]}',1797838515000);
INSERT INTO "workflow_input" VALUES('fit_06631fe6170058785bb6b22149-5','{"namedArgs":{},"positionalArgs":["fit_06631fe6170058785bb6b22149",4]}',1797838515000);
INSERT INTO "workflow_input" VALUES('fit_06631fe6170058785bb6b22149-6','{"namedArgs":{},"positionalArgs":["fit_06631fe6170058785bb6b22149",5]}',1797838515000);
INSERT INTO "workflow_input" VALUES('fit_06631fe641bbea33ee26dce290','{"namedArgs":{},"positionalArgs":["fit_06631fe641bbea33ee26dce290"]}',1797838518000);
INSERT INTO "workflow_input" VALUES('fit_06631fe6423c2073bb184c2f7c','{"namedArgs":{},"positionalArgs":["fit_06631fe6423c2073bb184c2f7c",2]}',1797838518000);
INSERT INTO "workflow_input" VALUES('opt_06631fe64286f5fd58514bcce1','{"namedArgs":{},"positionalArgs":["opt_06631fe64286f5fd58514bcce1"]}',1797838518000);
INSERT INTO "workflow_input" VALUES('ev_06631fe642e168e3e1c175a7aa','{"namedArgs":{},"positionalArgs":["ev_06631fe642e168e3e1c175a7aa"]}',1797838518000);
CREATE TABLE workflow_output (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    output TEXT,
    error TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
INSERT INTO "workflow_output" VALUES('fit_06631fe5f084283cc3dba8b728-1','null',NULL,1797838513000);
INSERT INTO "workflow_output" VALUES('fit_06631fe5f084283cc3dba8b728-2','null',NULL,1797838513000);
INSERT INTO "workflow_output" VALUES('fit_06631fe5f084283cc3dba8b728-3','null',NULL,1797838513000);
INSERT INTO "workflow_output" VALUES('fit_06631fe5f084283cc3dba8b728-10','null',NULL,1797838513000);
INSERT INTO "workflow_output" VALUES('fit_06631fe5f084283cc3dba8b728','null',NULL,1797838513000);
INSERT INTO "workflow_output" VALUES('opt_06631fe5fc082115a5e4236e47','null',NULL,1797838514000);
INSERT INTO "workflow_output" VALUES('fit_06631fe60522a4d61bc55cc6d9-1','null',NULL,1797838514000);
INSERT INTO "workflow_output" VALUES('fit_06631fe60522a4d61bc55cc6d9-2','null',NULL,1797838514000);
INSERT INTO "workflow_output" VALUES('fit_06631fe60522a4d61bc55cc6d9-7','null',NULL,1797838515000);
INSERT INTO "workflow_output" VALUES('fit_06631fe60522a4d61bc55cc6d9','null',NULL,1797838515000);
INSERT INTO "workflow_output" VALUES('fit_06631fe60e9b30268b3205c70a-1','null',NULL,1797838515000);
INSERT INTO "workflow_output" VALUES('fit_06631fe60e9b30268b3205c70a-2','null',NULL,1797838515000);
INSERT INTO "workflow_output" VALUES('fit_06631fe60e9b30268b3205c70a-7','null',NULL,1797838515000);
INSERT INTO "workflow_output" VALUES('fit_06631fe60e9b30268b3205c70a','null',NULL,1797838515000);
INSERT INTO "workflow_output" VALUES('fit_06631fe6170058785bb6b22149-1','null',NULL,1797838515000);
INSERT INTO "workflow_output" VALUES('fit_06631fe6170058785bb6b22149-2','null',NULL,1797838515000);
INSERT INTO "workflow_output" VALUES('fit_06631fe6170058785bb6b22149-3','null',NULL,1797838516000);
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
INSERT INTO "workflow_status" VALUES('fit_06631fe5f084283cc3dba8b728','SUCCESS','spread_fit',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838513000,1797838513000,'1',NULL,NULL,NULL,1,'coordination',NULL,NULL,NULL,1797838513000,NULL,1,'default',NULL,NULL,NULL,'portable_json',NULL,0,0,1797838513000,'null',NULL,NULL,0,'oddshift','6cf87ee3-4ddf-46f7-9340-d687d9f6f2b8',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe5f084283cc3dba8b728-1','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838513000,1797838513000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797838513000,NULL,1,NULL,NULL,NULL,'fit_06631fe5f084283cc3dba8b728','portable_json',NULL,0,0,1797838513000,'null',NULL,NULL,0,'oddshift','f338b96d-1655-4997-9b15-a9661cc8d0f8',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe5f084283cc3dba8b728-2','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838513000,1797838513000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797838513000,NULL,2,NULL,NULL,NULL,'fit_06631fe5f084283cc3dba8b728','portable_json',NULL,0,0,1797838513000,'null',NULL,NULL,0,'oddshift','986861d0-95f3-4161-9830-80d3aa4775fd',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe5f084283cc3dba8b728-3','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838513000,1797838513000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797838513000,NULL,3,NULL,NULL,NULL,'fit_06631fe5f084283cc3dba8b728','portable_json',NULL,0,0,1797838513000,'null',NULL,NULL,0,'oddshift','96bacd59-0e57-4d7c-ab41-1524ec66377f',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe5f084283cc3dba8b728-10','SUCCESS','run_job',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838513000,1797838513000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797838513000,NULL,4,NULL,NULL,NULL,'fit_06631fe5f084283cc3dba8b728','portable_json',NULL,0,0,1797838513000,'null',NULL,NULL,0,'oddshift','b04e6186-f675-4901-8df7-20d63704f470',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('opt_06631fe5fc082115a5e4236e47','SUCCESS','run_job',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838513000,1797838514000,'1',NULL,NULL,NULL,1,'compute',NULL,NULL,NULL,1797838513000,NULL,5,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,1797838514000,'null',NULL,NULL,0,'oddshift','418178e9-5bcd-43e5-9a1e-a4f62b1d2b6f',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe60522a4d61bc55cc6d9','SUCCESS','spread_fit',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838514000,1797838515000,'1',NULL,NULL,NULL,1,'coordination',NULL,NULL,NULL,1797838514000,NULL,6,'default',NULL,NULL,NULL,'portable_json',NULL,0,0,1797838515000,'null',NULL,NULL,0,'oddshift','a6399a22-5907-4f23-9ad5-ed77b39067e0',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe60522a4d61bc55cc6d9-1','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838514000,1797838514000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797838514000,NULL,6,NULL,NULL,NULL,'fit_06631fe60522a4d61bc55cc6d9','portable_json',NULL,0,0,1797838514000,'null',NULL,NULL,0,'oddshift','fad0f5c3-4f1b-46ff-b9b4-cff43751ff24',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe60522a4d61bc55cc6d9-2','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838514000,1797838514000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797838514000,NULL,7,NULL,NULL,NULL,'fit_06631fe60522a4d61bc55cc6d9','portable_json',NULL,0,0,1797838514000,'null',NULL,NULL,0,'oddshift','441bdaba-244f-47ee-b727-e2900cee912c',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe60522a4d61bc55cc6d9-7','SUCCESS','run_job',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838514000,1797838515000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797838514000,NULL,8,NULL,NULL,NULL,'fit_06631fe60522a4d61bc55cc6d9','portable_json',NULL,0,0,1797838515000,'null',NULL,NULL,0,'oddshift','9c54c779-7c62-4983-8776-9a201d7d820a',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe60e9b30268b3205c70a','SUCCESS','spread_fit',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838515000,1797838515000,'1',NULL,NULL,NULL,1,'coordination',NULL,NULL,NULL,1797838515000,NULL,9,'default',NULL,NULL,NULL,'portable_json',NULL,0,0,1797838515000,'null',NULL,NULL,0,'oddshift','c415db23-408e-4ad1-bc93-14b9211ae704',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe60e9b30268b3205c70a-1','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838515000,1797838515000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797838515000,NULL,9,NULL,NULL,NULL,'fit_06631fe60e9b30268b3205c70a','portable_json',NULL,0,0,1797838515000,'null',NULL,NULL,0,'oddshift','1980f9b8-2c1e-49e2-8274-e5889d0ec3a5',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe60e9b30268b3205c70a-2','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838515000,1797838515000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797838515000,NULL,10,NULL,NULL,NULL,'fit_06631fe60e9b30268b3205c70a','portable_json',NULL,0,0,1797838515000,'null',NULL,NULL,0,'oddshift','de7b49c8-dd68-49c0-91a6-08cb4158ec76',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe60e9b30268b3205c70a-7','SUCCESS','run_job',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838515000,1797838515000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797838515000,NULL,11,NULL,NULL,NULL,'fit_06631fe60e9b30268b3205c70a','portable_json',NULL,0,0,1797838515000,'null',NULL,NULL,0,'oddshift','55eead48-5220-4470-960e-891bfa7bceab',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe6170058785bb6b22149','PENDING','spread_fit',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838515000,1797838515000,'1',NULL,NULL,NULL,1,'coordination',NULL,NULL,NULL,1797838515000,NULL,12,'default',NULL,'384f8582-cd12-4a1d-89d7-005000376e6d',NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','c3e0511b-0b8e-468b-a4eb-84d37b782383',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe6170058785bb6b22149-1','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838515000,1797838515000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797838515000,NULL,12,NULL,NULL,NULL,'fit_06631fe6170058785bb6b22149','portable_json',NULL,0,0,1797838515000,'null',NULL,NULL,0,'oddshift','32002788-b632-4967-8f37-39ba9b139ba6',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe6170058785bb6b22149-2','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838515000,1797838515000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797838515000,NULL,13,NULL,NULL,NULL,'fit_06631fe6170058785bb6b22149','portable_json',NULL,0,0,1797838515000,'null',NULL,NULL,0,'oddshift','97568d1f-07e1-4dc9-a84c-e55ebd2ca2e0',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe6170058785bb6b22149-3','SUCCESS','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838515000,1797838516000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797838516000,NULL,14,NULL,NULL,NULL,'fit_06631fe6170058785bb6b22149','portable_json',NULL,0,0,1797838516000,'null',NULL,NULL,0,'oddshift','36214ccf-11e3-4914-aeaa-d712e346a366',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe6170058785bb6b22149-4','PENDING','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838515000,1797838516000,'1','',NULL,NULL,1,'compute',NULL,NULL,NULL,1797838516000,NULL,15,NULL,NULL,'465c79c3-8ede-4b11-96cc-4c9e28f1440c','fit_06631fe6170058785bb6b22149','portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','9a139d28-8d9e-40cc-b47d-723c1369b3cb',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe6170058785bb6b22149-5','ENQUEUED','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838515000,1797838515000,'1','',NULL,NULL,0,'compute',NULL,NULL,NULL,NULL,NULL,16,NULL,NULL,NULL,'fit_06631fe6170058785bb6b22149','portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','dedd01a7-cbe6-4245-a726-96130e1d88e2',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe6170058785bb6b22149-6','ENQUEUED','run_part',NULL,NULL,NULL,NULL,NULL,NULL,'embedded',1797838515000,1797838515000,'1','',NULL,NULL,0,'compute',NULL,NULL,NULL,NULL,NULL,17,NULL,NULL,NULL,'fit_06631fe6170058785bb6b22149','portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','67455260-d5df-4b91-84f1-947d4f6ae7e4',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe641bbea33ee26dce290','ENQUEUED','run_job',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797838518000,1797838518000,'1',NULL,NULL,NULL,0,'compute',NULL,NULL,NULL,NULL,NULL,19,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','6e86d007-b048-4a60-99e9-99915c19bed9',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('fit_06631fe6423c2073bb184c2f7c','ENQUEUED','spread_fit',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797838518000,1797838518000,'1',NULL,NULL,NULL,0,'coordination',NULL,NULL,NULL,NULL,NULL,20,'default',NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','ac0635a3-0a0d-434a-ad3d-3006061c4ae3',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('opt_06631fe64286f5fd58514bcce1','ENQUEUED','run_job',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797838518000,1797838518000,'1',NULL,NULL,NULL,0,'compute',NULL,NULL,NULL,NULL,NULL,23,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','9444edd1-87e5-42cc-bc6c-147d73a21447',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('ev_06631fe642e168e3e1c175a7aa','ENQUEUED','run_job',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797838518000,1797838518000,'1',NULL,NULL,NULL,0,'compute',NULL,NULL,NULL,NULL,NULL,24,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'oddshift','d6c670cc-73a8-429c-a04c-c426b18001a6',NULL,NULL,NULL,NULL,NULL);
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