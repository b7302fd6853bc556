/**
 * What the gateway answers, with its field names. `test/contract.ts` holds them to OpenAPI.
 *
 * A later release may add signals, states and outcomes. They are passed on as they come.
 */

export type SignalName =
  | "SIGINT"
  | "SIGHUP"
  | "SIGTERM"
  | "SIGKILL"
  | "SIGSTOP"
  | "SIGCONT"
  | "SIGUSR"
  | "SIGUSR1"
  | "SIGUSR2"
  | "SIGPOLICY"
  | "SIGTRUST"
  | "SIGBUDGET"
  | "SIGLOOP"
  | "SIGDRIFT";

export type State = "spawning" | "running" | "idle" | "paused" | "stopping" | "stopped" | "killed";

export type Action = "interrupt" | "reload" | "terminate" | "kill" | "pause" | "resume" | "deliver";

/** All but `Pending` are final. */
export type Outcome =
  "Pending" | "Applied" | "Delivered" | "Forced" | "Ignored" | "Rejected" | "Failed";

interface SignalReceipt {
  url: string;
  signal: SignalName;
  /** The signal's id. */
  txid: string;
}

/** The signal is stored, and the operator has not decided it yet. */
export interface UndecidedSignal extends SignalReceipt {
  outcome?: undefined;
}

export interface DecidedSignal extends SignalReceipt {
  previous_state: State;
  new_state: State;
  /** In milliseconds since 1970. */
  created_at: number;
  outcome: Outcome;
  /** The cause of the outcome, such as `NoHandler`. */
  detail: string | null;
  /** The entity is killed, but its agent may still be running. An older gateway does not say. */
  kill_unconfirmed?: boolean;
}

/** `if (result.outcome)` tells the two apart. */
export type SignalResult = DecidedSignal | UndecidedSignal;

export interface SendResult {
  id: string;
  url: string;
  /** A message with this id had been stored before. */
  duplicate: boolean;
  /** Every event about this message comes after it. */
  offset: number;
  /** How a duplicate's first copy ended, if it is kept. Only `retry` runs it again. */
  kept?: "failed" | "interrupted" | null;
  /** A duplicate's first copy was cancelled. Send it under another id. */
  cancelled?: boolean;
}

/** What became of a message: its newest attempt. */
export interface MessageResult {
  id: string;
  /** That of its run. After a retry it is `waiting`, until the next one starts. */
  status: "waiting" | "started" | "completed" | "interrupted" | "cancelled" | "failed";
  /** The message will not come again by itself. */
  final: boolean;
  run: string | null;
  attempt: number | null;
  /** The run's reply, or else what it has streamed so far. */
  reply: string;
  /** False if part of the reply was lost, has expired, or is beyond the limit. */
  complete: boolean;
  error: string | null;
  /** The partial result of a run that was cut short. */
  result: unknown;
  /** That of the event which gives the status. */
  offset: number;
}

/** The end of the log of one agent that has ended. */
export interface KeptLog {
  pod_uid: string;
  container: string;
  ended_at: string;
  text: string;
  /** The log may have had more before this. */
  truncated: boolean;
}

export interface SignalRecord {
  id: string;
  sequence: number;
  signal: SignalName;
  sender: string | null;
  reason: string | null;
  received_at: string;
  previous_state: State;
  new_state: State;
  outcome: Outcome;
  detail: string | null;
}

/** Ready means settled, Reconciling names what is awaited, Stalled what a person must fix. */
export interface Condition {
  type: "Ready" | "Reconciling" | "Stalled";
  reason: string;
  message: string;
}

export interface LastExit {
  code: number;
  reason: string | null;
  finished_at: string | null;
  /** The partial result of a run that the exit cut short. */
  result: unknown;
  /** The agent was killed because it did not stop in time. An older gateway does not say. */
  forced?: boolean;
}

/** A further condition that is false, such as `LimitsEnforced`. Its message names the fix. */
export interface ConditionWarning {
  type: string;
  reason: string;
  message: string;
}

/** What the agent has reported, and the budget in force. A cost is a decimal, such as `"0.0312"`. */
export interface Usage {
  /** In the present window. With no budget, the same as `total_tokens`. */
  tokens: number;
  /** In the present window. */
  cost: string;
  /** Hour, Day, Week, Month or Lifetime. */
  window: string;
  /** Null for Lifetime, and while nothing is spent in the window. */
  window_end: string | null;
  total_tokens: number;
  total_cost: string;
  budget_tokens: number | null;
  budget_cost: string | null;
  /** The budget is used up. */
  spent: boolean;
  /** Why the agent's last bad report was rejected. */
  refusal: string | null;
}

/** An entity as lists show it. */
export interface EntitySummary {
  url: string;
  name: string;
  namespace: string;
  uid: string;
  profile: string | null;
  /** Null if it comes from a profile that the caller cannot read. */
  protocol: "POSIX" | "SDK" | "ACP" | "Stdin" | null;
  /** That of the agent's container in the template. Null in the same case. */
  image?: string | null;
  state: State;
  reason: string | null;
  /** Every signal has taken its full effect, and the pod is as the state asks. */
  ready: boolean;
  /** The one that is true. Null until the operator has seen the entity. */
  condition: Condition | null;
  /** It is killed, but its agent may still be running. An older gateway does not say. */
  kill_unconfirmed?: boolean;
  paused_by: string[];
  /** While stopping, when runs are cancelled. */
  deadline: string | null;
  /** Null where runs are not known. */
  active_runs: number | null;
  revision: string | null;
  update_revision: string | null;
  last_exit: LastExit | null;
  labels: Record<string, string>;
  /** In milliseconds since 1970. */
  created_at: number;
  /** What SIGBUDGET, SIGLOOP and SIGDRIFT do. Empty if the caller cannot read that. */
  signal_actions: Record<string, Action>;
  /** Null until it has reported usage or has a budget. An older gateway does not say. */
  usage?: Usage | null;
  warnings?: ConditionWarning[];
}

export interface Entity extends EntitySummary {
  /** The newest signals, oldest first. */
  signals: SignalRecord[];
  /** Messages that are waiting or being worked on. Null if unknown. */
  inbox_depth: number | null;
}

/** An entity that leaves the selection counts as `deleted`. */
export type EntityChange =
  | { type: "listed"; entities: EntitySummary[] }
  | { type: "changed" | "deleted"; entity: EntitySummary };

export interface EntityPage {
  entities: EntitySummary[];
  continue: string | null;
  version: string;
}

export interface NamespaceList {
  /** In order. For a caller who may list in all of them, those that have an entity. */
  namespaces: string[];
  /** False if the caller may have others, which the gateway could not find. */
  complete: boolean;
}

export interface Meta {
  version: string;
  default_namespace: string;
  /** The caller's name in Kubernetes. */
  user: string;
  /** Whether this installation has messages and history. */
  inbox: boolean;
  signals: Record<string, { action: Action; meaning: string }>;
  /** For each state that takes signals, where each action leads. Other actions are ignored. */
  transitions: Record<string, Record<string, State>>;
}
