// Carries ln γ with the flow of the time step that has just left its profile: ∂ln γ/∂t + u·(ln γ)′ = g. It carries the
// origin of the cells in the same way, with no source.

// uses: in_time/layout shooting/real steady/transport

struct TraceGrowthArguments {
    past: Combination,
    level: real,
    profile: real,
    sigma: real,
    // The share of g in the source, and what the cells carry that enter at the top.
    source_share: real,
    entering: real,
}

const OPERATIONS = 1000u;

fn trace(given: TraceGrowthArguments, index: u32) {
    let own = load_segment_profile(profile_at(given.profile, index));
    let right = load_end(profile_at(given.profile, index + 1u));
    let h = right.s - own.end.s;
    let speeds = vec2(own.end.w, right.w) * own.stretch.xw;
    var past = load_tracer(tracer_at(given.past.levels.x, index)).carried;
    let newest = past;
    for (var age = 1u; age < 4u; age++) {
        past += given.past.weights[age] * (load_tracer(tracer_at(given.past.levels[age], index)).carried - newest);
    }
    let before = dot(AT_RIGHT, load_tracer(tracer_at(given.level, max(index, 1u) - 1u)).carried);
    let after = dot(AT_LEFT, load_tracer(tracer_at(given.level, index + 1u)).carried);
    let source = h * (given.source_share * own.g + given.sigma * past) + before * entering_left(speeds.x) + after * entering_right(speeds.y);
    store_tracer(tracer_at(given.level, index), Tracer(apply(invert_transport(own.stretch * own.w, speeds, h * given.sigma), source)));
}

// The way up is right for the segments that cells leave at the upper end, and the way down for the rest.
fn run() {
    let given = given_trace_growth_arguments(0u);
    for (var index = 0u; index <= size(); index++) { store_tracer(tracer_at(given.level, index), Tracer(quad(given.entering))); }
    for (var turn = 0u; turn < 2u * size(); turn++) {
        trace(given, min(turn, 2u * size() - 1u - turn));
    }
}
