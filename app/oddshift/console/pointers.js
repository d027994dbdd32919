// JSON pointers, by which fields, errors and remedies all name a part of a request.

const stepsOf = (pointer) =>
  pointer
    .split("/")
    .slice(1)
    .map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));

export const below = (pointer, step) => `${pointer}/${String(step).replaceAll("~", "~0").replaceAll("/", "~1")}`;
export const covers = (own, pointer) => `${pointer}/`.startsWith(`${own}/`);
export const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);
export const valueAt = (request, pointer) => stepsOf(pointer).reduce((part, step) => part?.[step], request);

/** A value that is undefined takes the part out. */
export function put(request, pointer, value) {
  const steps = stepsOf(pointer);
  const last = steps.pop();
  if (steps.includes("__proto__") || last === "__proto__") return;
  let part = request;
  for (const step of steps) {
    if (part[step] == null && value === undefined) return;
    part = part[step] ??= {};
  }
  if (value !== undefined) part[last] = value;
  else if (Array.isArray(part)) part.splice(Number(last), 1);
  else delete part[last];
}
