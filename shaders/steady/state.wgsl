// Finding the parts of a state in the heap.

// uses: steady/layout

// What a survey finds at a node.
struct NodeValues {
    cos: real,
    sin: real,
    stress: real,
    sensed: real, // extended
    softness: real, // extended
    attachment: real, // extended
}

// A segment's ends, in arc length and in the number of segments of the next mesh that lie before them.
struct Interval {
    start: real,
    end: real,
    start_count: real,
    end_count: real,
}

// Where a node lies from the base, and ln γ there but for a constant. That is NOT_FINITE beyond any backflow.
struct Position {
    // The position shares its quad.
    indicator: ErrorIndicator,
    x: real,
    y: real,
    ln_gamma: real,
}

// w at the stages of a segment.
struct StageFlux {
    w: quad,
}

// A stretch between two marks, which the next mesh divides evenly in that count.
struct Piece {
    first_node: real,
    segments: real,
    count: real,
}

fn cell_at(state: real, node: real) -> real { return state + node * real(CELL_QUADS); }
fn indicator_at(state: real, node: real) -> real { return cell_at(state, node) + real(NODE_QUADS); }
fn correction_at(state: real, node: real) -> real { return indicator_at(state, node) + real(ERROR_INDICATOR_QUADS); }
fn values_at(state: real, node: real) -> real { return correction_at(state, node); }
fn interval_at(state: real, node: real) -> real { return values_at(state, node) + real(NODE_VALUES_QUADS); }
fn piece_at(state: real, piece: real) -> real { return interval_at(state, piece) + real(INTERVAL_QUADS); }
fn stage_flux_at(state: real, node: real) -> real { return piece_at(state, node) + real(PIECE_QUADS); }
fn tangent_at(tangent: real, node: real) -> real { return tangent + node * real(CHANGE_QUADS); }

// What the growth law takes, at the stages.
fn sensed_of(node: Node) -> quad { return select(node.stress, node.sensed, EXTENDED); }

// The node at a segment's right end, of which the stages are not needed.
fn load_next(at: real) -> Node {
    if EXTENDED {
        return load_node(at);
    }
    return Node(load_end(at), quad(), quad(), quad(), 0.0);
}

// How much of a change of l lies before s. It goes into the plain middle of the crypt, and spares the ends.
fn share_of_lengthening(s: real, l: real) -> real {
    let x = s / l;
    return x * x * (3.0 - 2.0 * x);
}

// a + factor·change
fn node_plus(a: Node, factor: real, change: Change) -> Node {
    let end = End(
        a.end.theta + factor * change.theta, a.end.m + factor * change.m, a.end.nx + factor * change.nx,
        a.end.ny + factor * change.ny, a.end.w + factor * change.w, a.end.qx + factor * change.qx,
        a.end.qy + factor * change.qy, a.end.s,
    );
    return Node(
        end, a.theta + factor * change.stage_theta, a.stress + factor * change.stage_stress, a.sensed + factor * change.stage_sensed,
        a.end_sensed + factor * change.sensed,
    );
}
