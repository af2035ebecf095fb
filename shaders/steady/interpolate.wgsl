// One node of a weighted sum of up to four surveyed states, on the size() segments of the first. It is the guess for
// a point that lies between theirs.
// See "Dense grids" in docs/methods.md.

// uses: steady/transfer

struct InterpolateArguments {
    sources: quad,
    source_segments: quad,
    // A source that is not used has the weight 0, and repeats another.
    weights: quad,
    destination: real,
}

const FOR_EACH_NODE = 1u;
const OPERATIONS = 2500u;

fn weighted_sum(sum: Transferred, weight: real, term: Transferred) -> Transferred {
    let end = term.node.end;
    let change = Change(term.node.theta, term.node.stress, end.theta, end.m, end.nx, end.ny, end.w, end.qx, end.qy, term.node.end_sensed, term.node.sensed);
    return Transferred(node_plus(sum.node, weight, change), sum.along_tangent + weight * term.along_tangent);
}

fn run() {
    let given = given_interpolate_arguments(0u);
    let p = member_parameters(0u);
    let index = real(first_item());
    let first = given.sources.x;
    let node = load_node(cell_at(first, index));
    let first_length = load_end(cell_at(first, real(size()))).s;
    let ends = vec2(node.end.s, load_end(cell_at(first, real(min(first_item() + 1u, size())))).s);
    let shares = vec2(share_of_lengthening(ends.x, first_length), share_of_lengthening(ends.y, first_length));

    var sum = weighted_sum(Transferred(), given.weights.x, Transferred(node, 0.0));
    for (var which = 1u; which < 4u; which++) {
        if !any_lane(given.weights[which] != 0.0) { continue; }
        let source = Source(given.sources[which], given.source_segments[which]);
        let moved = ends + (load_end(cell_at(source.state, source.segments)).s - first_length) * shares;
        sum = weighted_sum(sum, given.weights[which], transfer(p, source, find_segment(source, moved.x, false), moved.x, moved.y));
    }
    put_new_node(given.destination, sum, select(ends.x + (p.l - first_length) * shares.x, p.l, first_item() == size()));
    store_error_indicator(indicator_at(given.destination, index), load_error_indicator(indicator_at(first, index)));
}
