// What the websocket commands send, and the little that we use of the frontend.

export interface Hass {
  language: string;
  connected: boolean;
  user?: { id: string };
  config: { components: string[]; time_zone: string };
  locale: { language: string; time_format: "12" | "24"; time_zone: string };
  states: Record<string, { state: string; attributes: { friendly_name?: string } } | undefined>;
  formatEntityState(entity: object, state?: string): string;
  callWS<T>(message: object): Promise<T>;
  connection: {
    subscribeMessage<T>(
      callback: (event: T) => void,
      message: object,
      options: { resubscribe: boolean },
    ): Promise<() => Promise<void>>;
    addEventListener(event: "disconnected", listener: () => void): void;
    removeEventListener(event: "disconnected", listener: () => void): void;
  };
}

export interface Control {
  when: string;
  do: string;
  // The ids of rows and entities, `area:ID` and `label:ID`.
  targets: string[];
  position?: number | string;
}

export interface Lock {
  // The id of a row or of an entity.
  by: string;
  hold: string;
  release_delay?: number | string;
  if_unknown?: string;
}

// One of the logbook's. It has a state or a message.
export interface LogEntry {
  when: number;
  entity_id: string;
  state?: string;
  message?: string;
  context_event_type?: string;
  context_domain?: string;
  context_service?: string;
  context_name?: string;
  context_entity_id?: string;
  context_user_id?: string;
}

// By column. The type of a setting's value is that of its field.
export type Cells = Record<string, any>;

// What a role is to the channels that a setting names.
export type Relation = "owns" | "borrows" | "follows" | "controls" | "is_locked_by" | undefined;

export interface Field {
  name: string;
  label: string;
  hint: string;
  required: boolean;
  default: unknown;
  initial: unknown;
  is_rare: boolean;
  // It is shown only to be emptied.
  is_hidden: boolean;
  // Its entry in fields.js.
  type: string;
  relation: Relation;
  // The roles from which a change of role takes its value over.
  kept_from: string[];
  unit?: string | null;
  options?: [string | number, string][];
  // What a choice shows while none is made.
  unset?: string;
  kinds?: string[];
  action?: string;
  whens?: string[];
  actions?: string[];
  // The action that takes a position.
  with_position?: string;
  most?: number;
  holds?: [string, string][];
  if_unknown?: [string, string][];
}

export interface Role {
  role: string;
  label: string;
  summary: string;
  hint: string;
  kinds: string[];
  is_sensor: boolean;
  // Another role can move to its channel.
  is_free: boolean;
  // A motor's settings for the time of a run, by its direction.
  timed_runs: Record<string, string> | null;
  can_swap: boolean;
  actions: string[];
  fields: Field[];
  // The role as it is for a row that has a setting, or one value of it. The first that fits holds.
  variants?: (Role & { setting: string; value: string | null })[];
}

// What controls can work beside our own things.
export interface Outside {
  // What a control can do to each entity.
  actions: Record<string, string[]>;
  // The names of areas and labels.
  groups: Record<string, string>;
}

export interface Description {
  texts: Record<string, string>;
  roles: Role[];
  // By kind, the role that a channel with none is like, if a control can work it.
  plain_roles: Record<string, string>;
  most_characters: number;
  most_bytes: number;
  encodings: string[];
}

export interface Row {
  key: string;
  cells: Cells;
  // Empty for a role that is stored under a channel which its board lacks.
  kind: string;
  number: number;
  // The options of a setting that its board can have, if not all.
  offers?: Record<string, unknown[]>;
  // What it does without Home Assistant, as it is saved: the things, any other input that would
  // work them so, and the relays that its board has it switch beside its controls.
  standalone?: { says: string; rows?: string[]; input?: string; also?: string[] };
  // The page adds these.
  id: string;
  board: Board;
  bus: Bus;
}

export interface Board {
  id: string;
  name: string;
  model: string;
  address: number;
  is_planned: boolean;
  rows: Row[];
}

export interface Bus {
  id: string;
  name: string;
  link: string;
  framing: string;
  baudrate: number | null;
  is_running: boolean;
  is_polling: boolean;
  // None of its boards has been seen yet, so it can be edited while it is not running.
  is_planned: boolean;
  awaits_takeover: boolean;
  damaged_boards: string[];
  boards: Board[];
}

// By row, whether it is on. With "_locked" after that, the id of the cause that holds it.
export type States = Record<string, boolean | string | null>;

export interface TableEvent {
  buses?: Bus[];
  areas?: string[];
  outside?: Outside;
  all_states?: States;
  states?: States;
}

export interface Draft {
  cells: Cells;
  before: Cells;
}

export interface SentDraft extends Draft {
  board: string;
  key: string;
}

export interface Fault {
  line: number | null;
  row: string | null;
  column: string | null;
  key: string;
  where: string;
  message: string;
}

export type Change =
  | { row: string; columns: string[]; old: Cells; new: Cells; gets_new_id: boolean }
  | { row: string; moves_to: string };

export interface NewBoard extends Board {
  // Labels with their values.
  settings: [string, string][];
}

export interface Report {
  new_boards: NewBoard[];
  changes: Change[];
  faults: Fault[];
  fault_count: number;
  losses: string[];
  new_areas: string[];
  ignored_columns: string[];
  can_retry: boolean;
  can_reset: boolean;
  can_make_new_ids: boolean;
  token: string;
  is_saved: boolean;
}

// What is to stand in a hub's place, which may be nothing.
export interface YamlEdit {
  hub: string;
  file: string;
  line: number | null;
  yaml: string;
}

export interface Proposal extends Report {
  units: { name: string; count: number; is_taken: boolean; is_silent: boolean }[];
  buses: { name: string; link: string }[];
  edits: YamlEdit[];
}

export interface Exchange {
  time: number;
  seconds: number;
  board: string | null;
  address: number;
  writes: boolean;
  for_guest: boolean;
  operation: string;
  first: number | null;
  values: number[];
  error: string | null;
  code: number | null;
  sent: string;
  received: string;
}

export interface LineUse {
  share: number;
  cycle: number | null;
  errors: number;
}

export interface GuestUse {
  address: number;
  requests: number;
  errors: number;
  share: number;
  latency_ms: number | null;
}

export interface MonitorEvent {
  exchanges: Exchange[];
  boards: Record<string, LineUse>;
  guests: GuestUse[];
  history?: History;
}

export interface History {
  since: number;
  /** An entry that has not changed has only its id. */
  entries: (HistoryEntry | { id: number })[];
}

export interface HistoryEntry {
  id: number;
  topic: "outage" | "error" | "learned";
  began: string;
  ended: string | null;
  board: string | null;
  address: number | null;
  what: string;
  value: unknown;
  count: number;
  frames: { time: string; sent: string; received: string; error: string | null }[];
}
