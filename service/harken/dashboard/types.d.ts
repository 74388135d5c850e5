// The parts of the API's answers that the dashboard reads. /openapi.json has them in full.

/** Whatever JSON the daemon sends that has no type here. */
// biome-ignore lint/suspicious/noExplicitAny: JSON is of any type
type Json = any;

type Child = Node | string | number | null | undefined | false | Child[];

/** Fills `root`, and stops all that it started when `leaving` is aborted. */
type View = (root: HTMLElement, leaving: AbortSignal) => void;

interface Labelled {
  id: number;
  type: string;
  stream: string;
  model: string;
  label: string;
  confidence: number;
  start: number;
  end: number;
  count?: number | null;
  steps?: number | null;
  final?: boolean;
  traits?: string[];
  tempo_s?: number | null;
  range_deg?: number | null;
  /** When the page heard of it, if it was live. */
  heardMs?: number;
}

interface Bout extends Labelled {
  traits: string[];
}

interface BoutEvent extends Bout {
  wearer: string;
}

interface DayBout extends Bout {
  date: string;
  clock: string;
}

interface Stream {
  id: string;
  state: "live" | "silent" | "gone";
  wearer: string;
  source: string | null;
  channels: string[];
  rate_hz: number | null;
  dropped: number;
  models: string[];
  activities: Record<string, Labelled>;
  routines: Record<string, Labelled>;
  settings: { record: boolean | null };
  warnings: string[];
  suggestion: Suggestion | null;
}

interface Wearer {
  wearer: string;
  timezone: string | null;
  streams: string[];
  last_heard: number | null;
}

interface Suggestion {
  warning: string;
  settings: Record<string, string>;
  gyro_ranges: Record<string, number>;
}

interface Source {
  id: string | null;
  url: string;
  state: string;
  error: string | null;
  last_rejection: string | null;
  last_rejected: number | null;
  warnings: string[];
  device: Record<string, Json>;
}

interface Validation {
  split: string;
  accuracy: number;
  labels: string[];
  confusion_s: number[][];
}

interface Model {
  name: string;
  wearer: string | null;
  digest: string;
  enabled: boolean;
  labels: string[];
  routines: string[];
  method: string;
  kind: "gesture" | "exercise" | "activity" | "pose";
  segmenter: string;
  leniency: Record<string, number>;
  exports: ("c" | "arduino")[];
  training: {
    subjects: number;
    validation: Validation | null;
    lineage: { takes: string[]; base: string | null } | null;
    taught_s: Record<string, number>;
    about: Record<string, string>;
    warnings: string[];
  };
}

interface Labelling {
  id: string;
  wearer: string;
  name: string;
  stream: string | null;
  notes: string[];
  spans: import("./label/spans.js").SavedSpan[];
  revision: number;
  takes: { wearer: string; model: string; kind: Model["kind"] | null }[];
}

interface Listening {
  loopback: boolean;
  addresses: string[];
  port: number;
  mqtt_port: number | null;
  tls: boolean;
  auth: boolean;
  phone_origins: string[];
}

interface TurnedAway {
  protocol: string;
  address: string;
  token: string | null;
  reason: string;
  remedy: string;
  count: number;
  last: number;
}

interface Status {
  version: string;
  warnings: string[];
  refusals: TurnedAway[];
  broker: string | null;
  listening: Listening;
  history: { last_id: number };
  sources: Source[];
  streams: Stream[];
  models: Model[];
}

interface Signal {
  time: number[];
  channels: Record<string, (number | null)[]>;
}

interface Job {
  id: string;
  state: string;
  stage: string;
  progress: number;
  error: string | null;
  label?: string | null;
  kind?: Take["kind"];
  takes_of_label: number | null;
}

interface Take {
  id: string;
  wearer: string;
  model: string;
  label: string | null;
  labels: string[];
  routines: string[];
  kind: "gesture" | "exercise" | "activity" | "pose" | null;
  repetitions: number | null;
  seconds: number;
  enabled: boolean;
  warnings: string[];
}

interface Discovery {
  id: string;
  wearer: string;
  start: number;
}

interface Total {
  type: string;
  model: string;
  label: string;
  seconds: number;
  repetitions: number | null;
}

interface Entry extends Labelled {
  date: string;
  clock: string;
  repetitions: number | null;
}

interface ExerciseSet {
  id: string;
  stream: string;
  start: number;
  end: number;
  label: string;
  date: string;
  clock: string;
  repetitions: number;
  tempo_s: number | null;
  rest_s: number | null;
  range_deg: number | null;
  ranges_deg: (number | null)[];
  corrected: boolean;
}

interface Summary {
  wearer: string;
  date: string;
  until: string;
  timezone: string;
  start: number;
  end: number;
  steps: number | null;
  bouts: DayBout[];
  totals: Total[];
  timeline: Entry[];
  sets: ExerciseSet[];
}
