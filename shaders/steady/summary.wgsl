// The results of a steady crypt of size() segments that has just been surveyed, and what its mesh may have missed.
// See "The error estimate" in docs/methods.md.

// uses: common/extremes shooting/gauss steady/audit steady/spans

struct SummaryArguments {
    state: real,
    tolerance: real,
    // Where a coarser mesh had the peak and the trough of g.
    coarser_peak: real,
    coarser_trough: real,
    // The growth law is integrated in pieces no longer than this times max(1, s), nor than `longest_piece`.
    relative_piece: real,
    longest_piece: real,
    longest_material_piece: real,
    bands: StressBands,
}

struct SummaryReply {
    g_base: real,
    g_max: real,
    g_min: real,
    s_peak: real,
    s_trough: real,
    stagnation_points: real,
    self_contact: real,
    g_at_coarser_peak: real,
    g_at_coarser_trough: real,
    // What the growth that the stages miss, and that in the slivers beside kinks, may do to the results.
    missed: real,
    missed_at_kinks: real,
    // How much of ∫ ∂g/∂n ds they miss.
    missed_feedback: real,
    // The largest |∂g/∂n|, and that at the base.
    feedback: real,
    feedback_at_base: real,
    // The sum of |g|. It is usable only if every g is.
    rate_sum: real,
}

const OPERATIONS = 500u;

// The changes of sign of an integral. It can have only one between two of its turning points.
struct SignChanges {
    count: real,
    last_turn: real,
}

fn after_turn(before: SignChanges, is_turn: bool, value: real) -> SignChanges {
    return SignChanges(before.count + indicator(is_turn & (before.last_turn * value < 0.0)), select(before.last_turn, value, is_turn));
}

fn after_interval(before: SignChanges, value: real, width: real, slope: real, next_slope: real) -> SignChanges {
    let is_turn = indicator(slope < 0.0) != indicator(next_slope < 0.0);
    return after_turn(before, is_turn, value + 0.5 * width * slope * slope / select(real(1.0), slope - next_slope, is_turn));
}

fn after_segment(before: SignChanges, start: real, values: quad, h: real, left_slope: real, slopes: quad, right_slope: real) -> SignChanges {
    let widths = h * (quad(STAGE_AT.yzw, 1.0) - STAGE_AT);
    let first = after_interval(before, start, h * STAGE_AT.x, left_slope, slopes.x);
    let second = after_interval(first, values.x, widths.x, slopes.x, slopes.y);
    let third = after_interval(second, values.y, widths.y, slopes.y, slopes.z);
    let fourth = after_interval(third, values.z, widths.z, slopes.z, slopes.w);
    return after_interval(fourth, values.w, widths.w, slopes.w, right_slope);
}

fn count_stagnation_points(p: Model, state: real) -> real {
    var changes = SignChanges();
    for (var index = 0u; index < size(); index++) {
        let left = node_sample(index);
        let right = node_sample(index + 1u);
        let stages = stage_samples(index);
        let ends = vec2(left.g, right.g) / (1.0 + p.stretchability * vec2(left.stress, right.stress));
        let flux = load_stage_flux(stage_flux_at(state, real(index))).w;
        changes = after_segment(changes, get_flux(index).w, flux, right.s - left.s, ends.x, stages.g / (1.0 + p.stretchability * stages.stress), ends.y);
    }
    return after_turn(changes, true, get_flux(size()).w).count;
}

fn count_crossings_of_axis(state: real) -> real {
    var changes = SignChanges();
    var x: real = 0.0;
    var left_cos: real = 1.0;
    for (var index = 0u; index < size(); index++) {
        let h = node_sample(index + 1u).s - node_sample(index).s;
        let cosines = direction(load_node(cell_at(state, real(index))).theta).cos;
        let right_cos = load_node_values(values_at(state, real(index + 1u))).cos;
        changes = after_segment(changes, x, x + h * (INTEGRAL * cosines), h, left_cos, cosines, right_cos);
        x += h * dot(WEIGHT, cosines);
        left_cos = right_cos;
    }
    return after_turn(changes, true, x).count;
}

fn stresses_at(s: quad) -> quad {
    var stress = quad(node_sample(0u).stress);
    for (var index = 0u; index < size(); index++) {
        let start = node_sample(index).s;
        if !any_lane(greatest(s) > start) { break; }
        stress = select(stress, values_of(segment_curve(index), s), s > quad(start));
    }
    return stress;
}

fn run() {
    let given = given_summary_arguments(0u);
    let p = own_model();
    let findings = get_findings();
    find_extremes(p, TROUGH);
    let peak = get_extreme(PEAK);
    let trough = get_extreme(TROUGH);

    var stagnation_points: real = 0.0;
    if any_lane(trough.value > 0.0) {
        stagnation_points = select(real(0.0), count_stagnation_points(p, given.state), trough.value > 0.0);
    }
    var self_contact: real = 0.0;
    let leans_back = findings.largest_angle > 1.5707963267948966;
    if any_lane(leans_back) {
        self_contact = indicator(leans_back & (count_crossings_of_axis(given.state) > 0.0));
    }

    let sensitivity = sensitivity_to_growth(findings.feedback);
    var missed = Missed();
    if has_typed_law() | has_measured_signal() {
        missed = audit_growth(p, given, sensitivity);
    }
    if EXTENDED {
        if has_typed_material() { missed.growth += audit_material(p, given); }
    }
    let probed = quad(given.coarser_peak, given.coarser_trough, 0.0, 0.0);
    let at_top = quad(0.0, 0.0, 0.0, 1.0) > quad(0.0);
    let rate = growth_rate(p, select(probed, quad(p.l), at_top), select(stresses_at(probed), quad(node_sample(size()).stress), at_top));
    mark_inflow_layer(p, rate.slope.w, 0.5 * given.tolerance);
    reply_summary_reply(0u, SummaryReply(
        node_sample(0u).g, peak.value, -trough.value, peak.s, trough.s, stagnation_points, self_contact, rate.g.x, rate.g.y,
        missed.growth, sensitivity * findings.feedback * findings.slivers, missed.feedback,
        findings.feedback, abs(rate.slope.z), findings.rate_sum,
    ));
}
