// Reads a thing's moves, and their causes, out of Home Assistant's logbook. It knows no DOM.

/** @import { LogEntry } from "./types.js" */
import { t } from "./texts.js";

const UNREAD = ["unavailable", "unknown"];

/**
 * Returns the entries that are moves, the latest first.
 * @param {LogEntry[]} entries of one entity, in any order, and some perhaps twice
 */
export function movesOf(entries) {
  const unique = new Map(entries.map((each) => [`${each.when} ${each.state}`, each]));
  const moves = [];
  /** @type {string | undefined} */
  let known;
  let wasAway = false;
  for (const entry of [...unique.values()].sort((one, other) => one.when - other.when)) {
    const { state, entity_id } = entry;
    if (state === undefined) moves.push(entry);
    // A button's state is the time of its last press, and its pulse has an entry of its own.
    if (state === undefined || entity_id.startsWith("button.")) continue;
    if (UNREAD.includes(state)) {
      wasAway ||= state === "unavailable";
      continue;
    }
    const isOnlyBack = wasAway && state === (known ?? state) && !entry.context_event_type;
    if (!isOnlyBack) moves.push(entry);
    [known, wasAway] = [state, false];
  }
  return moves.reverse();
}

/**
 * Says what made a move, and who started that.
 * @param {LogEntry} entry @param {Map<string, string>} users their names, by their ids
 * @param {(entityId: string) => string} name
 */
export function causeOf(entry, users, name) {
  const { context_domain: domain, context_entity_id: entityId, context_user_id: userId } = entry;
  const user = userId && (users.get(userId) ?? t("by_user"));
  let what = entry.context_name ?? (entityId && name(entityId));
  if (what && domain === "automation") what = t("by_automation", { name: what });
  if (what && domain === "script") what = t("by_script", { name: what });
  if (!what && !user && entry.context_service) {
    what = t("by_action", { action: `${domain}.${entry.context_service}` });
  }
  return [what, user].filter(Boolean).join(" · ");
}
