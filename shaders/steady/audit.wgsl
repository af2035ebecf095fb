// Looks between the stages for growth and material that a mesh misses.
//
// Two meshes that miss the same thing agree. That can be the thin layer where cells enter at the top, or a sharp
// step or a narrow bump anywhere in a user's own law, signal or material.

// uses: common/bands

// Stronger feedback acts only in a layer that is thinner in proportion.
const MOST_FELT_FEEDBACK: real = 5.0;
// The share of the tolerance that each segment may miss.
const ALLOWED_SHARE: real = 0.02;
// Fitted: unless a law has narrower features in the stress than this, a mesh that resolves g resolves its slope too.
const STEEP_SPACING: real = 0.1;
const MOST_PIECES: real = 8192.0;
// Fitted: how much the results magnify a missed integral of 1/E or K, and of κ.
const SENSITIVITY_TO_MATERIAL = vec3<real>(5.0, 5.0, 2.0);

// How much the results magnify missed growth. Fitted: the stress is several times as sensitive as the flow.
fn sensitivity_to_growth(feedback: real) -> real {
    return 5.0 + 7.5 * min(feedback, MOST_FELT_FEEDBACK);
}

fn note_missed(index: u32, missed: real, tolerance: real) {
    var flux = get_flux(index);
    flux.excess += missed / (ALLOWED_SHARE * tolerance);
    set_flux(index, flux);
}

// Into how many pieces a segment must be cut, so that the stress passes no feature of the law within one.
fn pieces_for_stress(bands: StressBands, index: u32) -> real {
    let left = node_sample(index).stress;
    let stages = stage_samples(index).stress;
    let right = node_sample(index + 1u).stress;
    let slopes = abs(stages - quad(left, stages.xyz)) / (STAGE_AT - quad(0.0, STAGE_AT.xyz));
    let steepest = max(greatest(slopes), abs(right - stages.w) / STAGE_AT.x);
    return ceil(steepest / stress_spacing(bands, min(least(stages), min(left, right)), max(greatest(stages), max(left, right))));
}

// What the stages miss. The eigenvalues feel ∫ ∂g/∂n ds too, which a steep law gathers in a far thinner layer than g.
struct Missed {
    growth: real,
    feedback: real,
}

// Compares each segment's integral of g with that over shorter pieces, at least two, and looks there for g beyond its
// extremes.
fn audit_growth(p: Model, given: SummaryArguments, sensitivity: real) -> Missed {
    let g_max = get_extreme(PEAK).value;
    let g_min = -get_extreme(TROUGH).value;
    let is_steep = stress_spacing(given.bands, -LARGEST_USABLE, LARGEST_USABLE) < STEEP_SPACING;
    var all_missed: real = 0.0;
    var missed_feedback: real = 0.0;
    var furthest_beyond: real = 0.0;
    for (var index = 0u; index < size(); index++) {
        let start = node_sample(index).s;
        let h = node_sample(index + 1u).s - start;
        var wanted = max(ceiling_of_quotient(h, min(given.relative_piece * max(start, 1.0), given.longest_piece)), 2.0);
        if any_lane(has_bands(given.bands)) {
            wanted = max(wanted, pieces_for_stress(given.bands, index));
        }
        let pieces = select(real(0.0), wanted, wanted <= MOST_PIECES);
        let curve = segment_curve(index);
        let seen = dot(WEIGHT, stage_samples(index).g);
        var sum: real = 0.0;
        var slope_sum: real = 0.0;
        var highest = g_max;
        var lowest = g_min;
        for (var piece = 0u; any_lane(real(piece) < pieces); piece++) {
            let s = start + h / wanted * (real(piece) + STAGE_AT);
            let rate = growth_rate(p, s, values_of(curve, s));
            let g = rate.g;
            let counts = real(piece) < pieces;
            sum += select(real(0.0), dot(WEIGHT, g) - seen, counts);
            slope_sum += select(real(0.0), dot(WEIGHT, rate.slope), counts);
            highest = select(highest, max(highest, greatest(g)), counts);
            lowest = select(lowest, min(lowest, least(g)), counts);
        }
        let is_known = (pieces > 0.0) & (abs(sum) < LARGEST_USABLE);
        let missed = select(real(1.0), sensitivity * h * abs(sum) / wanted, is_known);
        let beyond = select(real(0.0), max((highest - g_max) / max(abs(g_max), 1.0), (g_min - lowest) / max(abs(g_min), 1.0)), is_known);
        note_missed(index, missed + beyond, given.tolerance);
        all_missed += missed;
        if any_lane(is_steep) {
            let slopes = growth_rate(p, start + h * STAGE_AT, stage_samples(index).stress).slope;
            missed_feedback += select(real(0.0), h * abs(slope_sum / wanted - dot(WEIGHT, slopes)), is_steep & is_known);
        }
        furthest_beyond = max(furthest_beyond, beyond);
    }
    return Missed(all_missed + furthest_beyond, missed_feedback);
}

fn mean_material(p: Model, s: quad) -> vec3<real> {
    let material = material_at(p, s);
    return vec3(dot(WEIGHT, material.softness), dot(WEIGHT, material.attachment), dot(WEIGHT, material.curvature));
}

// The same for 1/E, K and κ.
fn audit_material(p: Model, given: SummaryArguments) -> real {
    var all_missed: real = 0.0;
    for (var index = 0u; index < size(); index++) {
        let start = node_sample(index).s;
        let h = node_sample(index + 1u).s - start;
        let wanted = max(ceiling_of_quotient(h, given.longest_material_piece), 2.0);
        let pieces = select(real(0.0), wanted, wanted <= MOST_PIECES);
        let seen = mean_material(p, start + h * STAGE_AT);
        var sum = vec3<real>(0.0);
        for (var piece = 0u; any_lane(real(piece) < pieces); piece++) {
            sum += select(vec3<real>(0.0), mean_material(p, start + h / wanted * (real(piece) + STAGE_AT)) - seen, real(piece) < pieces);
        }
        // Round-off must not pass for a feature, however large the values are.
        let beyond = max(abs(sum) / wanted - 4.0 * epsilon() * abs(seen), vec3<real>(0.0));
        let missed = select(real(1.0), h * dot(SENSITIVITY_TO_MATERIAL, beyond / max(vec3(seen.xy, 1.0), vec3<real>(1.0))), pieces > 0.0);
        note_missed(index, missed, given.tolerance);
        all_missed += missed;
    }
    return all_missed;
}

// Marks nodes that resolve the layer where cells enter at the top, if it could move an extreme of g by `notable`.
//
// They bring an unloaded foundation, which takes up its load over a width |u|/ρ. The flow and the shape hardly
// feel so thin a layer, but it leaves a step of k·width² in the stress.
fn mark_inflow_layer(p: Model, slope_at_top: real, notable: real) {
    let width = -get_flux(size()).w * (1.0 + p.stretchability * node_sample(size()).stress) / p.rho;
    let step = abs(slope_at_top * p.k * width * width);
    let is_notable = (width > 0.0) & (step >= notable);
    if !any_lane(is_notable) { return; }
    let near = p.l - 1.5 * width;
    let far = p.l - 5.0 * width;
    // No polynomial follows the layer, so the error spreads over the whole segment that holds it.
    let peak = get_extreme(PEAK);
    let trough = get_extreme(TROUGH);
    var matters = false;
    for (var index = 0u; index < size(); index++) {
        let left = node_sample(index);
        let right = node_sample(index + 1u);
        let g = stage_samples(index).g;
        let lowest = min(least(g), min(left.g, right.g));
        let highest = max(greatest(g), max(left.g, right.g));
        matters |= (right.s > far) & ((max(peak.s, trough.s) >= left.s) | (lowest - step < -trough.value) | (highest + step > peak.value));
    }
    add_mark(is_notable & matters & (near > 0.5 * p.l), near);
    add_mark(is_notable & matters & (far > 0.5 * p.l), far);
}
