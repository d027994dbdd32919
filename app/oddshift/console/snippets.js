// The request that made a result, as curl and as Python.

import { pathOf, queryOf, ROOT, storedKey } from "./api.js";
import { el, folded } from "./dom.js";

const NOT_REQUESTED = new Set([
  ...["id", "created_at", "status", "progress", "error", "started_at", "finished_at", "result"],
  ...["baseline_policy", "baseline_value", "baseline_periods", "baseline_warnings"],
  ...["no_effect_p_value", "results", "warnings"],
]);
const METHODS = {
  fits: ["dataset_id", "fit"],
  evaluations: ["fit_id", "evaluate"],
  optimizations: ["fit_id", "learn"],
};

const shell = (text) => `'${text.replaceAll("'", "'\\''")}'`;
const given = (fields) => Object.entries(fields).filter(([, value]) => value != null);

function python(value) {
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (Array.isArray(value)) return `[${value.map(python).join(", ")}]`;
  if (typeof value !== "object") return JSON.stringify(value);
  return `{${Object.entries(value)
    .map(([name, item]) => `${python(name)}: ${python(item)}`)
    .join(", ")}}`;
}

function curl(path, ...lines) {
  const key = storedKey() ? ['-H "Authorization: Bearer $ODDSHIFT_KEY"'] : [];
  return [`curl -sS ${shell(`${ROOT}v1/${path}`)}`, ...key, ...lines].join(" \\\n  ");
}

function curlJson(path, pairs) {
  const lines = pairs.map(([name, value]) => `    "${name}": ${JSON.stringify(value)}`);
  return curl(path, "-H 'Content-Type: application/json'", `-d ${shell(`{\n${lines.join(",\n")}\n  }`)}`);
}

function pythonCall(callee, first, pairs) {
  const [imports, key] = storedKey() ? ["import os\n", ', os.environ["ODDSHIFT_KEY"]'] : ["", ""];
  const lines = [...first, ...pairs.map(([name, value]) => `${name}=${python(value)}`)].map((line) => `    ${line},\n`);
  const opening = `${imports}from oddshift.client import connect\n\nclient = connect(${python(ROOT.slice(0, -1))}${key})`;
  return `${opening}\nresult = ${callee}(\n${lines.join("")})`;
}

function shown(asCurl, asPython) {
  const listing = (title, code) => [el("b", {}, title), el("pre", { "data-language": title }, code)];
  return folded("The request that made this", listing("curl", asCurl), listing("Python", asPython));
}

export function jobRequest(job) {
  const collection = pathOf(job.id).split("/")[0];
  const [parent, method] = METHODS[collection];
  const pairs = given(job).filter(([name]) => !NOT_REQUESTED.has(name));
  const own = pairs.filter(([name]) => name !== parent);
  return shown(curlJson(collection, pairs), pythonCall(`client.get(${python(job[parent])}).${method}`, [], own));
}

export function uploadRequest(dataset) {
  const file = dataset.name ?? "FILE";
  const asCurl = curl(
    `datasets${queryOf({ name: dataset.name, ...dataset.options })}`,
    `--data-binary ${shell(`@./${file}`)}`,
  );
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
