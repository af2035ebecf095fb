// What the server sends, and the view that the address holds.

type Range2 = [number, number];
type Rgb = [number, number, number];

interface Parameter {
  name: string;
  label: string;
  value: string;
  /** Where its slider or its axis starts out, and how far a zoom may take that. */
  range: Range2;
  limits: Range2;
  isLog: boolean;
  /** Whether it is the user's own. */
  isOwn: boolean;
  /** Whether a branch or a boundary runs along it. */
  isAlongCurve: boolean;
  /** Whether it has several values in the file. */
  varies: boolean;
  /** All the values of one that is not continuous. */
  choices: string[] | null;
  /** Its values in the file, if that is a grid. */
  slices: string[] | null;
}

interface About {
  file: string | null;
  /** Changes with the file. */
  version: string;
  job: string;
  form: "grid" | "points" | "curve";
  tol: number;
  /** The expressions that the page has a box for, by their names. An empty one is not set. */
  laws: Record<string, string>;
  /** The file's material and shedding law, by their flags. Every view keeps them. */
  expressions: Record<string, string>;
  /** What else it keeps, in words. */
  facts: string[];
  /** The name of each Greek letter. */
  spellings: Record<string, string>;
  x: string;
  y: string;
  color: string;
  parameters: Parameter[];
  columns: { name: string; label: string }[];
  statuses: string[];
}

interface View {
  x: string;
  y: string;
  color: string;
  laws: Record<string, string>;
  /** Each parameter's value, as it was typed. It is empty for one that varies among the file's points. */
  values: Map<string, string>;
  /** The ranges of the two axes, after a zoom. */
  window: [Range2, Range2] | null;
  point: Range2 | null;
  /** The mark at that point. */
  row: number | null;
  /** Null is the state of the row, or else the primary one. */
  state: number | null;
  time: number | null;
}

/** The request behind a pane: its name, under which its files are saved, and the ways to run it again. */
interface Handout {
  name: string;
  shell: string;
  python: string;
}

interface Side {
  name: string;
  label: string;
  levels: number[];
  names: string[] | null;
  isLog: boolean;
}

interface Legend {
  classes: { value: number; name: string; colour: Rgb }[];
  events: { name: string; colour: Rgb }[];
  bar: { stops: Rgb[]; ticks: { share: number; text: string }[] } | null;
  failures: { status: number; count: number; colour: Rgb; stripes: Rgb }[];
}

interface Cell {
  x: number;
  y: number;
  value: number | null;
  row: number;
  colour: Rgb;
  status: number;
  /** What happens at this point of a curve, in words. */
  event?: string | null;
}

interface Mark extends Cell {
  isSpecial: boolean;
  /** The curve that it lies on. */
  piece: number | null;
  isUnstable: boolean | null;
}

interface CellMap {
  x: Side;
  y: Side;
  label: string;
  points: number;
  legend: Legend;
  handout: Handout;
  /** The rows, in place of cells, if they lie on no grid. */
  marks: Mark[] | null;
  /** Null where no point falls. */
  cell(column: number, line: number): Cell | null;
}

interface Profile {
  s: number[];
  g: number[];
  n: number[];
  x?: number[];
  y?: number[];
  velocity?: number[];
  gamma?: number[];
  s0?: number[];
  sensed_stress?: number[];
  stiffness?: number[];
  attachment?: number[];
  curvature?: number[];
}

interface State {
  status: string;
  advice: string;
  results: { name: string; value: number | string }[];
  profile: Profile | null;
  eigenvalues: Range2[];
  handout: Handout;
}

interface Crypt {
  parameters: Record<string, string>;
  labels: [string, string][];
  finalTime: number;
  /** What happens at the row of a curve, in words. */
  event: string | null;
  notes: string[];
  states: State[];
  /** The state that is the row's. */
  first: number;
  /** Whether there is no need to ask for coexisting states. */
  isComplete: boolean;
  /** The scale of the growth rate. */
  colours: Rgb[];
}
