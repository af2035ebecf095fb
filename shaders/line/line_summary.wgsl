// The results of the simulation that has just run on size() quads of cells.
// See "Growth on a line" in docs/methods.md.

// uses: common/extremes line/survey

struct LineSummaryArguments {
    // In how many places to look for what a user's own shape in s hides between the cells, or 0.
    audited_places: real,
}

struct LineSummaryReply {
    g_base: real,
    g_max: real,
    g_min: real,
    s_peak: real,
    wnt_gap: real,
    n_base: real,
    n_top: real,
    ln_gamma_base: real,
    is_physical: real,
    // The sum of |g|. It is usable only if every g is.
    rate_sum: real,
    // How far the audit's g went beyond the extremes, and its mean excess over what the cells saw.
    unseen_extreme: real,
    unseen_growth: real,
    sweep: StressSweep,
}

const OPERATIONS = 800u;

struct Unseen {
    extreme: real,
    growth: real,
}

fn audit(p: Model, places: real) -> Unseen {
    let g_max = get_extreme(PEAK).value;
    let g_min = -get_extreme(TROUGH).value;
    let wnt_gap = get_extreme(WNT_GAP).value;
    var unseen = Unseen();
    for (var interval = 0u; interval + 1u < sample_count(); interval++) {
        let first = min(max(interval, 1u) - 1u, sample_count() - 4u);
        let a = get_sample(first);
        let b = get_sample(first + 1u);
        let c = get_sample(first + 2u);
        let d = get_sample(first + 3u);
        let seen = cubic_through(quad(a.s, b.s, c.s, d.s), quad(a.g, b.g, c.g, d.g));
        let curve = stress_curve(interval);
        let start = get_sample(interval).s;
        let width = get_sample(interval + 1u).s - start;
        let pieces = ceil(0.25 * places * clamp(width, 0.0, 1.0));
        let piece_width = width / max(pieces, 1.0);
        for (var piece = 0u; any_lane(real(piece) < pieces); piece++) {
            let s = start + piece_width * (real(piece) + quad(0.125, 0.375, 0.625, 0.875));
            let g = growth_rate(p, s, values_of(curve, s)).g;
            let beyond = max(max(g - g_max, g_min - g), abs(g - wnt_signal(p, s)) - wnt_gap) / max(abs(g), quad(1.0));
            let counts = real(piece) < pieces;
            unseen.extreme = select(unseen.extreme, max(unseen.extreme, greatest(beyond)), counts);
            unseen.growth += select(real(0.0), 0.25 * piece_width * total(g - values_of(seen, s)), counts);
        }
    }
    return unseen;
}

// The value at an end of the even parabola through the two cells at these distances from it.
fn at_end(distances: vec2<real>, values: vec2<real>) -> real {
    let squares = distances * distances;
    return values.x - squares.x * (values.y - values.x) / (squares.y - squares.x);
}

// n at the base and at the top.
fn end_stresses() -> vec2<real> {
    let last = sample_count() - 1u;
    if EXTENDED {
        return vec2(
            at_end(vec2(get_sample(1u).s, get_sample(2u).s), get_final_stresses(0u).stress.xy),
            at_end(1.0 - vec2(get_sample(last - 1u).s, get_sample(last - 2u).s), get_final_stresses(size() - 1u).stress.wz),
        );
    }
    return vec2(get_sample(0u).stress, get_sample(last).stress);
}

fn run() {
    let places = given_line_summary_arguments(0u).audited_places;
    let p = own_model();
    let surveyed = survey(p, 0.0);
    find_extremes(p, WNT_GAP);
    var unseen = Unseen();
    if any_lane(places > 0.0) {
        unseen = audit(p, places);
    }
    let cells = get_final_cells(0u);
    let ln_gamma = logarithm(max(cells.length / (cells.stretch * cells.first_length), quad(1e-37)));
    let stresses = end_stresses();
    let peak = get_extreme(PEAK);
    reply_line_summary_reply(0u, LineSummaryReply(
        get_sample(0u).g, peak.value, -get_extreme(TROUGH).value, peak.s, get_extreme(WNT_GAP).value, stresses.x,
        stresses.y, at_end(vec2(get_sample(1u).s, get_sample(2u).s), ln_gamma.xy),
        surveyed.is_physical, surveyed.findings.rate_sum, unseen.extreme, unseen.growth, recall_stress_sweep(stress_sweep_at()),
    ));
}
