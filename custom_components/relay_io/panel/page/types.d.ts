// What the websocket commands send, and the little that we use of the frontend.

export interface Hass {
  language: string;
  connected: boolean;
  user?: { id: string };
  states: Record<string, { state: string } | undefined>;
  formatEntityState(state: object): string;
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
  targets: string[];
}

// By column. The type of a setting's value is that of its field.
export type Cells = Record<string, any>;

// What a role is to the channels that a setting names.
export type Relation = "owns" | "borrows" | "follows" | "controls" | undefined;

export interface Field {
  name: string;
  label: string;
  hint: string;
  required: boolean;
  default: unknown;
  initial: unknown;
  is_rare: boolean;
  // Its entry in fields.js.
  type: string;
  relation: Relation;
  // The roles from which a change of role takes its value over.
  kept_from: string[];
  unit?: string | null;
  options?: [string | number, string][];
  kinds?: string[];
  action?: string;
  whens?: string[];
  actions?: string[];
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
  // A cover's settings for the time of a run, by its direction.
  timed_runs: Record<string, string> | null;
  actions: string[];
  fields: Field[];
}

export interface Description {
  texts: Record<string, string>;
  roles: Role[];
  plain_actions: Record<string, string[]>;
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
  damaged_boards: string[];
  boards: Board[];
}

export type States = Record<string, boolean | null>;

export interface TableEvent {
  buses?: Bus[];
  areas?: string[];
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

export interface Report {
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
}
