// Samples a steady crypt of size() segments, and marks where its equations are not smooth: the kinks of the growth
// law, the layers beside them, and the stagnation points. The summary and the plan of the next mesh follow from that.
// See "The error estimate" in docs/methods.md.

// uses: common/kinks shooting/gauss steady/spans

struct SurveyArguments {
    state: real,
    // φ, if the law uses that name.
    least_feedback: real,
}

const OPERATIONS = 800u;

// The widths at which feedback is looked at beside a kink.
const NARROW_LAYERS = quad(5e-4, 1e-3, 2e-3, 4e-3);
const WIDE_LAYERS = quad(8e-3, 0.016, 0.032, 0.064);
// Feedback has saturated where its slope is down to this share.
const SATURATED: real = 0.1;
// Slopes that differ by less than this share are those of a smooth law, a step apart.
const SAME_SLOPE: real = 0.01;
// About the largest eigenvalue of the upwind derivative on a segment of length one.
const TIE_STRENGTH: real = 16.0;

// Fences off the thin layer in which feedback saturates, if the stress is so steep that the stages could miss it.
fn mark_shoulder(p: Model, is_found: bool, kink: real, side: real, slope: real, curve: Polynomial) {
    let stress = value_of(curve, kink);
    let derivatives = derivatives_of(curve, kink);
    var width = NOT_FINITE;
    for (var range = 0u; range < 2u; range++) {
        let widths = select(NARROW_LAYERS, WIDE_LAYERS, range == 1u);
        let offsets = side * widths;
        let slopes = growth_rate(p, kink + offsets, stress + offsets * (derivatives.x + 0.5 * offsets * derivatives.y)).slope;
        width = min(width, least(select(quad(NOT_FINITE), widths, abs(slopes) < quad(SATURATED * slope))));
    }
    for (var fence = 0u; fence < 2u; fence++) {
        let s = kink + side * width * real(1u + 2u * fence);
        add_mark(is_found & (s > 0.0) & (s < p.l), s);
    }
}

fn at_kink(p: Model, is_found: bool, kink: Spot, signed_slopes: vec2<real>, curve: Polynomial, interval: u32) {
    let slopes = abs(signed_slopes);
    // A kink or a jump in s alone does not move with the solution, and ∂g/∂n is the same on both its sides.
    let is_in_stress = abs(signed_slopes.x - signed_slopes.y) > SAME_SLOPE * max(slopes.x, slopes.y);
    // The node that was meant for this kink was placed from a coarser solution.
    let left = node_sample(interval / 5u);
    let right = node_sample(interval / 5u + 1u);
    let node = choose_spot(Spot(left.s, left.stress), Spot(right.s, right.stress), kink.s > curve.middle);
    var findings = get_findings();
    findings.slivers += select(real(0.0), 0.5 * abs((node.s - kink.s) * (node.value - value_of(curve, kink.s))), is_found & is_in_stress);
    set_findings(findings);
    if any_lane(has_typed_law() | (p.saturating != 0.0)) {
        for (var side = 0u; side < 2u; side++) {
            let has_feedback = is_found & (slopes[side] > 0.0);
            if any_lane(has_feedback) {
                mark_shoulder(p, has_feedback, kink.s, 2.0 * real(side) - 1.0, slopes[side], curve);
            }
        }
    }
}

// A node takes its ñ from the segment upwind. Where that is slow to cross, ñ is as far off as the cubic through the
// stages of n is, and n itself is known better.
fn sensed_at_node(p: Model, state: real, index: u32, stress: real) -> real {
    let node = load_node(cell_at(state, real(min(index, size()))));
    let flows_back = node.end.w < 0.0;
    let upwind = real(index) - 1.0 + indicator(flows_back);
    let known = clamp(upwind, 0.0, real(size() - 1u));
    let segment = load_node(cell_at(state, known));
    let h = load_end(cell_at(state, known + 1.0)).s - segment.end.s;
    let cubic = dot(select(AT_RIGHT, AT_LEFT, flows_back), segment.stress);
    return select(stress, node.end_sensed + (stress - cubic) * h / (h + TIE_STRENGTH * p.delay * abs(node.end.w)), upwind == known);
}

// Four nodes at once. Returns the sum of |g|.
fn sample_nodes(p: Model, state: real, first: u32) -> real {
    let a = load_end(cell_at(state, real(first)));
    let b = load_end(cell_at(state, real(min(first + 1u, size()))));
    let c = load_end(cell_at(state, real(min(first + 2u, size()))));
    let d = load_end(cell_at(state, real(min(first + 3u, size()))));
    let s = quad(a.s, b.s, c.s, d.s);
    let w = quad(a.w, b.w, c.w, d.w);
    let tangent = direction(quad(a.theta, b.theta, c.theta, d.theta));
    let stress = quad(a.nx, b.nx, c.nx, d.nx) * tangent.cos + quad(a.ny, b.ny, c.ny, d.ny) * tangent.sin;
    var sensed = stress;
    if EXTENDED {
        for (var part = 0u; part < 4u; part++) { sensed[part] = sensed_at_node(p, state, first + part, stress[part]); }
    }
    let g = growth_rate(p, s, sensed).g;
    let material = material_at(p, s);
    for (var part = 0u; part < min(4u, size() + 1u - first); part++) {
        let node = first + part;
        set_sample(5u * node, Sample(s[part], sensed[part], g[part], 0.0));
        set_flux(node, Flux(w[part], 0.0, 0.0, 0.0));
        store_node_values(values_at(state, real(node)), NodeValues(tangent.cos[part], tangent.sin[part], stress[part], sensed[part], material.softness[part], material.attachment[part]));
    }
    return total(abs(g));
}

fn run() {
    let given = given_survey_arguments(0u);
    let p = own_model();
    var findings = Findings(given.least_feedback, 0.0, 0.0, 0.0);
    start_survey();
    for (var first = 0u; first <= size(); first += 4u) {
        findings.rate_sum += sample_nodes(p, given.state, first);
    }
    for (var index = 0u; index < size(); index++) {
        let node = load_node(cell_at(given.state, real(index)));
        let left = node_sample(index);
        let right = node_sample(index + 1u);
        let h = right.s - left.s;
        let s = left.s + h * STAGE_AT;
        let sensed = sensed_of(node);
        let rate = growth_rate(p, s, sensed);
        for (var stage = 0u; stage < 4u; stage++) {
            set_sample(5u * index + 1u + stage, Sample(s[stage], sensed[stage], rate.g[stage], 0.0));
        }
        remember_polynomial(span_at(index), quintic_through(left.s, h, left.stress, sensed, right.stress));
        findings.feedback = max(findings.feedback, greatest(select(quad(0.0), abs(rate.slope), abs(rate.slope) < quad(LARGEST_USABLE))));
        findings.rate_sum += total(abs(rate.g));
        findings.largest_angle = max(findings.largest_angle, greatest(abs(node.theta)));

        let material = material_at(p, s);
        let load = material.softness * node.stress;
        if EXTENDED {
            set_flux(index, Flux(node.end.w, 0.0, load.y / (1.0 + p.stretchability * load.y), greatest(material.attachment * material.softness)));
        }
        let flux = node.end.w + h * (INTEGRAL * (rate.g / (1.0 + p.stretchability * load)));
        store_stage_flux(stage_flux_at(given.state, real(index)), StageFlux(flux));
        // w is zero at the base, so look just beyond it.
        let before = choose_spot(Spot(left.s, node.end.w), Spot(s.x, flux.x), index == 0u);
        let after = Spot(right.s, get_flux(index + 1u).w);
        let stagnates = before.value * after.value < 0.0;
        if any_lane(stagnates) {
            add_mark(stagnates, locate_zero(p, CURVE_ITSELF, quintic_through(left.s, h, node.end.w, flux, after.value), before, after));
        }
    }
    set_findings(findings);
    find_kinks(p);
}
