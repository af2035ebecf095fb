// Carries ln γ with the flow of the time step that has just left its profile: ∂ln γ/∂t + u·(ln γ)′ = g. It carries the
// origin of the cells, and their place at a pulse of label, in the same way with no source.
// See "Crypts in time" in docs/methods.md.

// uses: in_time/layout shooting/real steady/transport

struct TraceGrowthArguments {
    guess: Combination,
    past_weights: quad,
    level: real,
    profile: real,
    sigma: real,
    // The share of g in the source, and what the cells carry that enter at the top.
    source_share: real,
    entering: real,
}

struct TraceGrowthReply {
    // The largest difference from the guess in the mean of a segment, as an arc length.
    change: real,
}

const OPERATIONS = 1200u;

fn trace(given: TraceGrowthArguments, index: u32) {
    let own = load_segment_profile(profile_at(given.profile, index));
    let right = load_end(profile_at(given.profile, index + 1u));
    let h = right.s - own.end.s;
    let speeds = vec2(own.end.w, right.w) * own.stretch.xw;
    let past = combined_tracer(given.guess.levels, given.past_weights, index);
    let before = load_tracer(tracer_at(given.level, max(index, 1u) - 1u));
    let after = load_tracer(tracer_at(given.level, index + 1u));
    let from_below = entering_left(speeds.x);
    let from_above = entering_right(speeds.y);
    let carried = h * (given.source_share * own.g + given.sigma * past.carried) + dot(AT_RIGHT, before.carried) * from_below + dot(AT_LEFT, after.carried) * from_above;
    let at_pulse = h * given.sigma * past.at_pulse + dot(AT_RIGHT, before.at_pulse) * from_below + dot(AT_LEFT, after.at_pulse) * from_above;
    let inverse = invert_transport(own.stretch * own.w, speeds, h * given.sigma);
    store_tracer(tracer_at(given.level, index), Tracer(apply(inverse, carried), apply(inverse, at_pulse)));
}

// The way up is right for the segments that cells leave at the upper end, and the way down for the rest.
fn run() {
    let given = given_trace_growth_arguments(0u);
    for (var index = 0u; index <= size(); index++) { store_tracer(tracer_at(given.level, index), Tracer(quad(given.entering), quad(0.0))); }
    for (var turn = 0u; turn < 2u * size(); turn++) {
        trace(given, min(turn, 2u * size() - 1u - turn));
    }
    let length = load_end(profile_at(given.profile, size())).s;
    var reply = TraceGrowthReply();
    for (var index = 0u; index < size(); index++) {
        let found = load_tracer(tracer_at(given.level, index));
        let guess = combined_tracer(given.guess.levels, given.guess.weights, index);
        let change = max(abs(dot(WEIGHT, found.carried - guess.carried)), length * abs(dot(WEIGHT, found.at_pulse - guess.at_pulse)));
        reply.change = max(reply.change, change);
    }
    reply_trace_growth_reply(0u, reply);
}
