// The request inside a stored job, and which of its options are more than the defaults. The API's schema tells both.

import { fetched, kindOf } from "./api.js";
import { below, same } from "./pointers.js";

const REQUESTS = {
  fit: "FitRequest",
  ev: "EvaluationRequest",
  opt: "OptimizationRequest",
  aud: "AuditRequest",
  eff: "EffectsRequest",
};
const PARENTS = ["/dataset_id", "/fit_id", "/policy_id"];
// The schema leaves out a default that is made afresh for each request.
const UNLISTED_DEFAULTS = {
  "/baseline": { type: "incremental", delta: 1 },
  "/propensity_model/type": "auto",
  "/outcome_model/type": "auto",
};
// Each entry of these is one thing, however many fields it has.
const POLICY = /^\/(baseline|policies\/\d+)$/;

let schemas;

/** Before anything else here is called. */
export async function loadSchemas(signal) {
  schemas ??= (await (await fetched("openapi.json", { signal })).json()).components.schemas;
}

export function requestOf(job) {
  const fields = Object.keys(schemas[REQUESTS[kindOf(job.id)]].properties);
  const request = Object.fromEntries(fields.map((name) => [name, job[name]]).filter(([, value]) => value != null));
  // Sent back, the default would count as a choice.
  if (job.direction_given === false) delete request.higher_is_better;
  return structuredClone(request);
}

const isOfShape = (part, { properties = {}, additionalProperties: isOpen }) =>
  isOpen === false &&
  Object.keys(part).every((name) => name in properties) &&
  (properties.type?.const ?? part.type) === part.type;

function isDefault(owner, name, pointer) {
  const value = owner[name];
  if (pointer in UNLISTED_DEFAULTS) return same(value, UNLISTED_DEFAULTS[pointer]);
  if (pointer === "/higher_is_better") return false;
  const shapes = Object.values(schemas).filter((schema) => isOfShape(owner, schema));
  const defaults = shapes.map(({ properties }) => properties[name].default ?? null);
  return defaults.some((usual) => same(usual, value)) || same(value, []);
}

const isPlainList = (value) =>
  Array.isArray(value) && value.flat().every((item) => item === null || typeof item !== "object");

/** Each option of a request, as {pointer, value, isUsual}. A list of plain values is one option. */
export function optionsOf(part, pointer = "") {
  return Object.entries(part).flatMap(([name, value]) => {
    const own = below(pointer, name);
    const isWhole = own !== "/policies" && (typeof value !== "object" || !value || isPlainList(value));
    if (PARENTS.includes(own) || value === undefined) return [];
    if (isWhole || POLICY.test(own)) return [{ pointer: own, value, isUsual: isDefault(part, name, own) }];
    return optionsOf(value, own);
  });
}
