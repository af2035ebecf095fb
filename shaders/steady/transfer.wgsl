// Interpolates a surveyed state at the node and the stages of a new segment.

// uses: common/polynomial shooting/gauss steady/state

// A state with any number of segments.
struct Source {
    state: real,
    segments: real,
}

// The last segment that starts at or before `place`, which is an arc length or else a count of new segments.
fn find_segment(source: Source, place: real, is_count: bool) -> real {
    var low: real = 0.0;
    var high = source.segments;
    for (var halving = 0u; (halving < 16u) & any_lane(high - low > 1.0); halving++) {
        let middle = floor(0.5 * (low + high));
        let interval = load_interval(interval_at(source.state, middle));
        let is_after = (select(interval.start, interval.start_count, is_count) <= place) | (middle == low);
        low = select(low, middle, is_after);
        high = select(middle, high, is_after);
    }
    return low;
}

// The cubic with these values and slopes at the ends of a segment of length h.
fn hermite(left: quad, right: quad, left_slope: quad, right_slope: quad, h: real, x: real) -> quad {
    let rise = right - left;
    return left + x * (rise + (1.0 - x) * ((1.0 - x) * (h * left_slope - rise) - x * (h * right_slope - rise)));
}

// A node whose q still lacks a multiple of the tangent there.
struct Transferred {
    node: Node,
    along_tangent: real,
}

// Between two old nodes, given θ and w there.
fn end_between(p: Parameters, left: End, at_left: NodeValues, right: End, at_right: NodeValues, s: real, theta: real, w: real) -> Transferred {
    let h = right.s - left.s;
    let x = (s - left.s) / h;
    let spring = p.k * select(vec2<real>(1.0), vec2(at_left.attachment, at_right.attachment), EXTENDED);
    let values = hermite(
        quad(left.m, left.nx, left.ny, 0.0), quad(right.m, right.nx, right.ny, 0.0),
        quad(left.nx * at_left.sin - left.ny * at_left.cos, spring.x * left.qx, spring.x * left.qy, 0.0),
        quad(right.nx * at_right.sin - right.ny * at_right.cos, spring.y * right.qx, spring.y * right.qy, 0.0), h, x,
    );
    // Where the foundation keeps up with the flow, q is close to u·τ/ρ and its equation gives its slope badly.
    // Elsewhere it is the other way round.
    let stretch = 1.0 + p.stretchability * select(vec2<real>(1.0), vec2(at_left.softness, at_right.softness), EXTENDED) * vec2(at_left.stress, at_right.stress);
    let lag = stretch * vec2(left.w, right.w) / p.rho;
    let trails = 12.0 * min(abs(lag.x), abs(lag.y)) > h;
    let q = quad(left.qx, left.qy, right.qx, right.qy);
    let tangents = quad(at_left.cos, at_left.sin, at_right.cos, at_right.sin);
    let slopes = tangents - q / select(quad(1.0), lag.xxyy, trails);
    let trailing = hermite(q.xyxy, q.zwzw, slopes.xyxy, slopes.zwzw, h, x).xy;
    let rest = q - lag.xxyy * tangents;
    let new_q = select(rest.xy + x * (rest.zw - rest.xy), trailing, trails);
    let along_tangent = select(w * (stretch.x + x * (stretch.y - stretch.x)) / p.rho, real(0.0), trails);
    return Transferred(Node(End(theta, values.x, values.y, values.z, w, new_q.x, new_q.y, s), quad(), quad(), quad(), 0.0), along_tangent);
}

// For the new segment from `start` to `end`, where `start` lies in the old segment `first`.
fn transfer(p: Parameters, source: Source, first: real, start: real, end: real) -> Transferred {
    let s = start + (end - start) * STAGE_AT;
    var segment = first;
    var left = load_node(cell_at(source.state, segment));
    var at_left = load_node_values(values_at(source.state, segment));
    var result = Transferred();
    var is_open = true;
    for (var turn = 0u; (turn < 1024u) & any_lane(is_open); turn++) {
        let right = load_node(cell_at(source.state, segment + 1.0));
        let at_right = load_node_values(values_at(source.state, segment + 1.0));
        let h = right.end.s - left.end.s;
        let theta = quintic_through(left.end.s, h, left.end.theta, left.theta, right.end.theta);
        let stress = quintic_through(left.end.s, h, at_left.stress, left.stress, at_right.stress);
        if turn == 0u {
            let flux = quintic_through(left.end.s, h, left.end.w, load_stage_flux(stage_flux_at(source.state, segment)).w, right.end.w);
            result = end_between(p, left.end, at_left, right.end, at_right, start, value_of(theta, start), value_of(flux, start));
        }
        let is_here = s > quad(select(NOT_FINITE, select(left.end.s, -NOT_FINITE, turn == 0u), is_open));
        result.node.theta = select(result.node.theta, values_of(theta, s), is_here);
        result.node.stress = select(result.node.stress, values_of(stress, s), is_here);
        if EXTENDED {
            let sensed = quintic_through(left.end.s, h, at_left.sensed, left.sensed, at_right.sensed);
            result.node.end_sensed = select(result.node.end_sensed, value_of(sensed, start), turn == 0u);
            result.node.sensed = select(result.node.sensed, values_of(sensed, s), is_here);
        }
        is_open &= (s.w > right.end.s) & (segment + 1.0 < source.segments);
        segment += indicator(is_open);
        left = right;
        at_left = at_right;
    }
    return result;
}

// Stores the new node first_item() at `s`. The shoot kernel takes the conditions at the base as met.
fn put_new_node(destination: real, transferred: Transferred, s: real) {
    var node = transferred.node;
    let tangent = direction(quad(node.end.theta));
    node.end.qx += transferred.along_tangent * tangent.cos.x;
    node.end.qy += transferred.along_tangent * tangent.sin.x;
    node.end.s = s;
    if first_item() == 0u {
        node.end = End(0.0, node.end.m, node.end.nx, 0.0, 0.0, 0.0, 0.0, 0.0);
    }
    store_node(cell_at(destination, real(first_item())), node);
}
