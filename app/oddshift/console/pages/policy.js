// What can be done with a policy: scoring, taking it elsewhere, and auditing it.

import { get, listOf, pathOf } from "../api.js";
import { actions, aside, card, el, facts, folded } from "../dom.js";
import { auditForm } from "../forms/audit.js";
import { saveExport, sqlForm } from "../forms/exporting.js";
import { scoringForm } from "../forms/scoring.js";
import { count, moment, percent } from "../numbers.js";
import { action, heading } from "../parts.js";
import { policyName } from "../words.js";
import { deleteButton } from "../work/deleting.js";
import { titleOf } from "../work/describe.js";
import { workSection } from "../work/list.js";

const ABOUT_BUNDLES =
  "A bundle is one file with the policy and its models, and no rows. It scores with no server, by the command " +
  "“oddshift score” or from Python, and it can be imported into another server.";
const ABOUT_AUDITS = "Once people have had what was drawn for them, compare them with those who were held out.";

export const learnedBy = (policy) => (policy.imported ? null : policy.name?.match(/^Learned by (opt_\w+)$/)?.[1]);

async function trialSize(search, signal) {
  const trial = await get(`${pathOf(search.id)}/trial`, { signal }).catch((problem) =>
    problem.code === "no_gain_to_confirm" ? null : Promise.reject(problem),
  );
  return (
    trial &&
    ` To confirm the held-out gain with a chance of ${percent(trial.power)}, score about ${count(trial.people)} people, ` +
      `and hold ${percent(trial.holdout)} of them out.`
  );
}

/** Only a policy that a `search` on this server learned can be audited here. */
export async function inUse(policyId, { idColumn, search, signal }) {
  const [size, audits] = await Promise.all([
    search && trialSize(search, signal),
    workSection("Audits of this policy", () => listOf("audits", { policy_id: policyId }, signal)),
  ]);
  const saveBundle = action("Save as a bundle", () => saveExport(policyId, { format: "bundle" }));
  return [
    card("Score new people", scoringForm(policyId, idColumn)),
    card(
      "Use it elsewhere",
      aside(ABOUT_BUNDLES),
      actions(saveBundle),
      folded("In a database", sqlForm(policyId, idColumn)),
    ),
    search &&
      card("Did it deliver?", aside(ABOUT_AUDITS, size), folded("Audit a roll-out", auditForm(policyId, idColumn))),
    audits,
  ];
}

export async function policyPage({ show, signal }, id) {
  const policy = await get(pathOf(id), { signal });
  if (learnedBy(policy)) return location.replace(`#/${pathOf(learnedBy(policy))}`);
  show(
    heading(titleOf(policy)),
    facts([
      ["Kind", policyName(policy.spec)],
      [policy.imported ? "Imported" : "Stored", moment(policy.created_at)],
    ]),
    folded("Its spec", el("pre", {}, JSON.stringify(policy.spec, null, 1))),
    actions(deleteButton(policy, () => location.replace("#/"))),
    policy.imported && (await inUse(id, { signal })),
  );
}
