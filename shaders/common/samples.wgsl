// A rod as a list of samples in scratch memory, which the kernels of one survey share.

struct Sample {
    s: real,
    // As the cells sense it.
    stress: real,
    g: real,
    // |g - W|, on a line.
    wnt_gap: real,
}

// What a survey has found so far.
struct Findings {
    // The largest |∂g/∂n|.
    feedback: real,
    // The sum of |g|. It is usable only if every g is.
    rate_sum: real,
    // Of a steady crypt: the largest |θ|, and the area between the stress and its value at each kink's node.
    largest_angle: real,
    slivers: real,
}

// A place where the mesh should have a node.
struct Mark {
    s: real,
}

// What is largest at an extreme: g, -g, or the gap from the signal.
const PEAK = 0u;
const TROUGH = 1u;
const WNT_GAP = 2u;

const FINDINGS_AT = 0u;
const EXTREMES_AT = FINDINGS_AT + FINDINGS_QUADS;
const MARKS_AT = EXTREMES_AT + 3u * SPOT_QUADS;
// Further marks are dropped, which costs speed but no truth: the error estimate sees every kink.
const MOST_MARKS = 40u;
const SAMPLES_AT = MARKS_AT + MOST_MARKS * MARK_QUADS;

fn get_sample(index: u32) -> Sample { return recall_sample(SAMPLES_AT + index); }
fn set_sample(index: u32, sample: Sample) { remember_sample(SAMPLES_AT + index, sample); }
fn get_findings() -> Findings { return recall_findings(FINDINGS_AT); }
fn set_findings(findings: Findings) { remember_findings(FINDINGS_AT, findings); }
fn get_extreme(quantity: u32) -> Spot { return recall_spot(EXTREMES_AT + quantity); }

// Marks are in order, and NOT_FINITE follows the last.
fn get_mark(index: u32) -> real { return recall_mark(MARKS_AT + index).s; }

fn start_survey() {
    for (var index = 0u; index < MOST_MARKS; index++) { remember_mark(MARKS_AT + index, Mark(NOT_FINITE)); }
    for (var quantity = 0u; quantity <= WNT_GAP; quantity++) { remember_spot(EXTREMES_AT + quantity, Spot(0.0, -NOT_FINITE)); }
}

fn add_mark(is_wanted: bool, s: real) {
    var carried = select(NOT_FINITE, s, is_wanted);
    for (var index = 0u; (index < MOST_MARKS) & any_lane(carried < LARGEST_USABLE); index++) {
        let old = get_mark(index);
        let comes_first = carried < old;
        remember_mark(MARKS_AT + index, Mark(select(old, carried, comes_first)));
        carried = select(carried, old, comes_first);
    }
}

fn choose_spot(otherwise: Spot, chosen: Spot, condition: bool) -> Spot {
    return Spot(select(otherwise.s, chosen.s, condition), select(otherwise.value, chosen.value, condition));
}

fn offer_extreme(quantity: u32, is_candidate: bool, candidate: Spot) {
    let best = get_extreme(quantity);
    remember_spot(EXTREMES_AT + quantity, choose_spot(best, candidate, is_candidate & (candidate.value > best.value)));
}
