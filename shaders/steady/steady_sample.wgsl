// One row of a steady crypt's profile, by the collocation polynomials, and how far a coarser mesh is from it. Both
// states have their positions. A member is one arc length of one crypt.
// See "Homeostasis" in docs/methods.md.

// uses: steady/equations steady/transfer

struct SteadySampleArguments {
    state: real,
    segments: real,
    coarser: real,
    coarser_segments: real,
    s: real,
    // At how many places the two meshes are compared: none, at s, or at the two ends of its segment too.
    places: real,
    // 1 if the change counts the shape and the forces, and if it counts γ and S0. The flow always counts.
    counts_shape: real,
    counts_history: real,
    // 1 if it counts the stress and the traction.
    counts_measures: real,
}

struct SteadySampleReply {
    row: ProfileRow,
    change: real,
    // The length of the segment, over that of the coarser mesh's there.
    length_ratio: real,
}

const OPERATIONS = 12000u;

// Lagrange's weights for a segment's two ends and its stages.
struct Interpolation {
    ends: vec2<real>,
    stages: quad,
    // For the stages alone.
    cubic: quad,
}

// `x` is the share of the segment.
fn interpolation_at(x: real) -> Interpolation {
    let cubic = cubic_weights(STAGE_AT, x);
    let shares = (STAGE_AT - x) * (1.0 / STAGE_AT);
    let at_ends = shares.x * shares.y * shares.z * shares.w;
    return Interpolation(at_ends * vec2(1.0 - x, x), cubic * (x * (1.0 - x)) * (1.0 / (STAGE_AT * (1.0 - STAGE_AT))), cubic);
}

fn between(weights: Interpolation, left: real, stages: quad, right: real) -> real {
    return dot(weights.ends, vec2(left, right)) + dot(weights.stages, stages);
}

struct Sampled {
    row: ProfileRow,
    ends: vec2<real>,
}

fn sample_at(p: Model, source: Source, s: real) -> Sampled {
    let segment = find_segment(source, s, false);
    let node = load_node(cell_at(source.state, segment));
    let next = load_next(cell_at(source.state, segment + 1.0));
    let left = node.end;
    let right = next.end;
    let h = right.s - left.s;
    let here = evaluate(p, node, next, left.s, h);
    let weights = interpolation_at((s - left.s) / h);
    let start = load_position(indicator_at(source.state, segment));
    let end = load_position(indicator_at(source.state, segment + 1.0));
    let top = load_position(indicator_at(source.state, source.segments));

    var row = ProfileRow();
    row.x = between(weights, start.x, start.x + h * (INTEGRAL * here.base.cos), end.x);
    row.y = between(weights, start.y - top.y, start.y - top.y + h * (INTEGRAL * here.base.sin), end.y - top.y);
    row.theta = between(weights, left.theta, node.theta, right.theta);
    row.m = between(weights, left.m, here.m, right.m);
    row.nx = between(weights, left.nx, here.nx, right.nx);
    row.ny = between(weights, left.ny, here.ny, right.ny);
    let q = vec2(between(weights, left.qx, here.qx, right.qx), between(weights, left.qy, here.qy, right.qy));
    let material = material_at(p, quad(s));
    row.px = row.x - q.x;
    row.py = row.y - q.y;
    row.traction = p.k * material.attachment.x * sqrt(dot(q, q));

    let left_stress = load_node_values(values_at(source.state, segment)).stress;
    let right_stress = load_node_values(values_at(source.state, segment + 1.0)).stress;
    let stress = between(weights, left_stress, node.stress, right_stress);
    let lag = dot(weights.cubic, sensed_of(node) - node.stress);
    let w = between(weights, left.w, here.base.w, right.w);
    row.sensed = stress + select(real(0.0), lag, (p.delay > 0.0) & (s > 0.0));
    row.stress = stress;
    row.velocity = w * (1.0 + p.stretchability * stress * material.softness.x);
    row.g = growth_rate(p, quad(s), quad(row.sensed)).g.x;

    // The material that is left at t = 0 has length 1, so S0 = 1 at the top.
    let g_base = base_growth(p, source.state);
    let has_history = top.ln_gamma < LARGEST_USABLE;
    let at_start = start.ln_gamma - top.ln_gamma;
    let ln_gamma = between(weights, at_start, at_start + h * (INTEGRAL * ln_gamma_slope(here, g_base)), end.ln_gamma - top.ln_gamma);
    let gamma = load_end(cell_at(source.state, source.segments)).w / g_base * wide_exponential(quad(ln_gamma)).x;
    row.gamma = select(NOT_FINITE, gamma, has_history);
    row.s0 = select(NOT_FINITE, w / (g_base * gamma), has_history);
    return Sampled(row, vec2(left.s, right.s));
}

fn largest_gap(a: quad, b: quad) -> real {
    return greatest(abs(a - b) / max(abs(a), quad(1.0)));
}

fn change_between(given: SteadySampleArguments, a: ProfileRow, b: ProfileRow) -> real {
    let flow = largest_gap(vec2(a.velocity, a.g).xyxy, vec2(b.velocity, b.g).xyxy);
    let shape = largest_gap(quad(a.x, a.y, a.theta, a.m), quad(b.x, b.y, b.theta, b.m));
    let forces = largest_gap(quad(a.nx, a.ny, a.px, a.py), quad(b.nx, b.ny, b.px, b.py));
    let sensed = select(real(0.0), largest_gap(quad(a.sensed), quad(b.sensed)), EXTENDED);
    let history = largest_gap(vec2(a.gamma, a.s0).xyxy, vec2(b.gamma, b.s0).xyxy);
    let measures = select(real(0.0), largest_gap(vec2(a.stress, a.traction).xyxy, vec2(b.stress, b.traction).xyxy), given.counts_measures > 0.0);
    let rest = select(real(0.0), max(max(shape, forces), max(sensed, measures)), given.counts_shape > 0.0);
    return max(max(flow, rest), select(real(0.0), history, given.counts_history > 0.0));
}

fn run() {
    let given = given_steady_sample_arguments(0u);
    let p = own_model();
    var reply = SteadySampleReply();
    var places = vec3(given.s);
    var finer = ProfileRow();
    // The two meshes take turns, so that `sample_at` is compiled once.
    for (var turn = 0u; (turn < 6u) & any_lane(real(turn) < max(2.0 * given.places, 1.0)); turn++) {
        let is_coarser = turn % 2u == 1u;
        let source = Source(select(given.state, given.coarser, is_coarser), select(given.segments, given.coarser_segments, is_coarser));
        let sampled = sample_at(p, source, places[turn / 2u]);
        if turn == 0u {
            reply.row = sampled.row;
            places = vec3(given.s, sampled.ends);
        }
        if is_coarser {
            let counts = real(turn) < 2.0 * given.places;
            let ratio = (places.z - places.y) / (sampled.ends.y - sampled.ends.x);
            reply.change = select(reply.change, max(reply.change, change_between(given, finer, sampled.row)), counts);
            reply.length_ratio = select(reply.length_ratio, max(reply.length_ratio, ratio), counts);
        }
        finer = sampled.row;
    }
    reply_steady_sample_reply(0u, reply);
}
