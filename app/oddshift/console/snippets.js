// The request that made a result, as curl and as Python. Each prints the result.

import { kindOf, pathOf, queryOf, ROOT } from "./api.js";
import { el, folded } from "./dom.js";
import { storedKey } from "./key.js";
import { covers } from "./pointers.js";
import { optionsOf, requestOf } from "./requests.js";

const METHODS = {
  fit: ["dataset_id", "fit"],
  ev: ["fit_id", "evaluate"],
  opt: ["fit_id", "learn"],
  eff: ["fit_id", "effects"],
};

const shell = (text) => `'${text.replaceAll("'", "'\\''")}'`;
const given = (fields) => Object.entries(fields).filter(([, value]) => value != null);

function python(value) {
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (Array.isArray(value)) return `[${value.map(python).join(", ")}]`;
  if (typeof value !== "object") return JSON.stringify(value);
  const entries = Object.entries(value).map(([name, item]) => `${python(name)}: ${python(item)}`);
  return `{${entries.join(", ")}}`;
}

function curl(path, ...lines) {
  const key = storedKey() ? ['-H "Authorization: Bearer $ODDSHIFT_KEY"'] : [];
  return [`curl -sS ${shell(`${ROOT}v1/${path}`)}`, ...key, ...lines].join(" \\\n  ");
}

function curlJson(path, pairs, ...headers) {
  const lines = pairs.map(([name, value]) => `    "${name}": ${JSON.stringify(value)}`);
  return curl(path, ...headers, "-H 'Content-Type: application/json'", `-d ${shell(`{\n${lines.join(",\n")}\n  }`)}`);
}

/** The same request with the same idempotency key is the same job, so sending it again waits for it. */
function curlUntilDone(collection, pairs) {
  const request = curlJson(`${collection}?wait=60`, pairs, '-H "Idempotency-Key: $ONCE"');
  const isUnfinished = `printf %s "$RESULT" | grep -Eq '"status":"(queued|running)"'`;
  return `ONCE=$(date +%s)-$$\nwhile RESULT=$(${request})\n  ${isUnfinished}\ndo :; done\nprintf '%s\\n' "$RESULT"`;
}

function pythonCall(callee, first, pairs, ...printed) {
  const [imports, key] = storedKey() ? ["import os\n", ', os.environ["ODDSHIFT_KEY"]'] : ["", ""];
  const lines = [...first, ...pairs.map(([name, value]) => `${name}=${python(value)}`)].map((line) => `    ${line},\n`);
  const opening = `${imports}from oddshift.client import connect\n\nclient = connect(${python(ROOT.slice(0, -1))}${key})`;
  const prints = [...printed, "result.to_pandas()"].map((what) => `print(${what})`);
  return `${opening}\nresult = ${callee}(\n${lines.join("")})\n${prints.join("\n")}`;
}

function shown(asCurl, asPython) {
  const listing = (title, code) => [el("b", {}, title), el("pre", { "data-language": title }, code)];
  return folded("The request that made this", listing("curl", asCurl), listing("Python", asPython));
}

function auditRequest(job) {
  const pairs = Object.entries(requestOf(job));
  const options = pairs.filter(([name]) => !name.endsWith("_id"));
  const first = [`client.get(${python(job.dataset_id)})`, `fit=client.get(${python(job.fit_id)})`];
  const asPython = pythonCall(
    `client.get(${python(job.policy_id)}).audit`,
    first,
    options,
    "result.finding().sentence",
  );
  return shown(curlUntilDone("audits", pairs), asPython);
}

export function jobRequest(job) {
  if (kindOf(job.id) === "aud") return auditRequest(job);
  const [parent, method] = METHODS[kindOf(job.id)];
  const request = requestOf(job);
  const chosen = optionsOf(request).filter((option) => !option.isUsual);
  const isNeeded = (name) => name === "covariates" || chosen.some(({ pointer }) => covers(`/${name}`, pointer));
  const own = Object.entries(request).filter(([name]) => isNeeded(name));
  const asCurl = curlUntilDone(pathOf(job.id).split("/")[0], [[parent, job[parent]], ...own]);
  return shown(
    asCurl,
    pythonCall(`client.get(${python(job[parent])}).${method}`, [], own, "result.finding().sentence"),
  );
}

const THEN_THE_PARTS = "# Then PUT each file to /v1/uploads/ID/parts/NUMBER, and POST to /v1/uploads/ID/complete.";

export function uploadRequest(dataset) {
  const file = dataset.name ?? "FILE";
  const options = { name: dataset.name, ...dataset.options };
  const asCurl = dataset.parts
    ? `${curlJson("uploads", given(options))}\n${THEN_THE_PARTS}`
    : curl(`datasets${queryOf(options)}`, `--data-binary ${shell(`@./${file}`)}`);
  return shown(asCurl, pythonCall("client.upload", [python(file)], given(dataset.options)));
}

export function scoreRequest(policyId, request) {
  const { dataset_id: datasetId, ...options } = request;
  const asPython = pythonCall(
    `client.get(${python(policyId)}).score`,
    [`client.get(${python(datasetId)})`],
    given(options),
  );
  return shown(curlJson(`policies/${policyId}/scores`, given(request)), asPython);
}
