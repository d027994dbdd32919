// What the pages and the forms need to know of a table and of a fit.

import { get, pathOf } from "./api.js";
import { quoted, unitsOf } from "./numbers.js";

const NAMED_AS_ID = /(^|[^a-z])(id|key|uuid|seqn|nr|no|number)$|[a-z]I[dD]$|^(id|row|index)([^a-z]|$)/i;

/** A dataset whose columns also have their profiles, with `column(name)` to find one. */
export async function loadTable(id, signal) {
  const [dataset, profile] = await Promise.all(
    [pathOf(id), `${pathOf(id)}/profile`].map((path) => get(path, { signal })),
  );
  const columns = dataset.columns.map((column, index) => ({ ...column, ...profile.columns[index] }));
  const byName = new Map(columns.map((column) => [column.name, column]));
  return { ...dataset, columns, names: [...byName.keys()], column: (name) => byName.get(name) };
}

export const tableName = (dataset) => dataset.name ?? "Unnamed table";
export const numberColumns = (table) => table.names.filter((name) => table.column(name).type === "number");

/** A category's levels come in the file's order, if it has one. */
export const levelsOf = (column) => (column?.values && column.levels) ?? column?.values ?? [];

/** Whole numbers that all differ may be amounts, unless they count the rows or the name says otherwise. */
export function looksLikeId(column, table) {
  const countsRows = column.maximum - column.minimum + 1 === table.rows;
  return column.is_unique && (column.type === "category" || countsRows || NAMED_AS_ID.test(column.name));
}

/** What a fit calls one of its columns. */
export const called = (fit, name) => (Object.hasOwn(fit.labels ?? {}, name) ? fit.labels[name] : name);
export const studyName = (fit) => `${quoted(called(fit, fit.treatment))} and ${quoted(called(fit, fit.outcome))}`;

/** Where a question's draft is kept, so that it outlasts a refit. */
export const draftPlace = (fit) => JSON.stringify([fit.dataset_id, fit.treatment, fit.outcome, armsOf(fit)]);

export const isYesOrNo = (fit, table) =>
  fit.survival
    ? fit.survival.measure === "risk"
    : fit.outcome_level != null || table.column(fit.outcome).values?.length === 2;

/** Those of one of the fit's other outcomes, or of its own. */
export const unitsOfColumn = (fit, table, name) =>
  unitsOf({ is_share: fit.result.other_outcomes[name]?.is_share ?? isYesOrNo(fit, table) });

/** The reference comes first. */
export const armsOf = ({ result }) => result.arms ?? [result.control_level, result.treated_level];
export const hasSeveralArms = (fit) => armsOf(fit).length > 2;

/** A log of several actions gives only the chance of the one taken, so there are no odds to multiply. */
export const hasEveryChance = (fit) => !(fit.propensity_model.type === "logged" && hasSeveralArms(fit));

/** Whether the chances are right whatever was known beforehand, so that no column can confound. */
export const isRandomised = (fit) =>
  ["known", "logged"].includes(fit.propensity_model.type) ||
  (fit.covariates.length === 0 && !["column", "arm_columns"].includes(fit.propensity_model.type));

export const columnsHint = (fit) =>
  isRandomised(fit)
    ? "Only what was known before treatment"
    : "Only covariates are offered. For another column, fit again with it.";

/** The columns that a subgroup or a policy may read without bias, and any others in `alsoOffered`. */
export function usableColumns(fit, table, alsoOffered = []) {
  const roles = [
    fit.treatment,
    fit.outcome,
    fit.weights,
    fit.frequency,
    fit.propensity_model.column,
    fit.survival?.time,
    ...(fit.other_outcomes ?? []),
  ];
  const isFree = (name) => !roles.includes(name) && !looksLikeId(table.column(name), table);
  const usable = isRandomised(fit) ? table.names.filter(isFree) : fit.covariates;
  return [...new Set([...usable, ...alsoOffered.filter((name) => typeof name === "string")])];
}
