// One node of a guess on the size() segments that were planned for a surveyed state.
// See "Meshes" in docs/methods.md.

// uses: steady/transfer

struct RemeshArguments {
    source: real,
    source_segments: real,
    destination: real,
}

const FOR_EACH_NODE = 1u;
const OPERATIONS = 800u;

// Where this node and the next lie, in the plan's count of segments.
fn planned_counts(source: Source) -> vec2<real> {
    let nodes = real(first_item()) + vec2<real>(0.0, 1.0);
    var counts = vec2<real>(0.0);
    var is_open = true;
    var piece: real = 0.0;
    while any_lane(is_open) {
        let here = load_piece(piece_at(source.state, piece));
        let shares = clamp((nodes - here.first_node) / max(here.segments, 1.0), vec2<real>(0.0), vec2<real>(1.0));
        counts += select(vec2<real>(0.0), shares * here.count, is_open);
        is_open &= (here.first_node + here.segments < min(nodes.y, real(size()))) & (piece < source.segments);
        piece += indicator(is_open);
    }
    return counts;
}

fn arc_length_at(source: Source, segment: real, count: real) -> real {
    let old = load_interval(interval_at(source.state, segment));
    return old.start + (old.end - old.start) * (count - old.start_count) / (old.end_count - old.start_count);
}

fn run() {
    let given = given_remesh_arguments(0u);
    let p = member_parameters(0u);
    let source = Source(given.source, given.source_segments);
    let counts = planned_counts(source);
    let segment = find_segment(source, counts.x, true);
    let start = select(arc_length_at(source, segment, counts.x), p.l, first_item() == size());
    let end = arc_length_at(source, find_segment(source, counts.y, true), counts.y);
    put_new_node(given.destination, transfer(p, source, segment, start, end), start);
}
