// How a crypt in time lies in the heap. Its mesh has a MeshCell for each node. Each time level has a Moment for each
// node, and then a Tracer for each.

// uses: common/bands steady/layout

// A node lies at s + share·(l - l₀), and the segment after it has the length h + h_share·(l - l₀).
struct MeshNode {
    s: real,
    share: real,
    h: real,
    h_share: real,
    // θ at the stages of the shape from which displacements are measured, since those keep their digits in f32.
    reference: quad,
}

// What has a time derivative, at the stages of a segment.
struct Stored {
    // h·(1/α - 1)
    excess_mass: quad,
    // p, less the position in the reference shape
    foundation_x: quad,
    foundation_y: quad,
}

struct Moment {
    node: Node,
    stored: Stored,
}

// What the cells carry along.
struct Tracer {
    // ln γ, or their origin.
    carried: quad,
    // Their s/l at a pulse of label, less 1.
    at_pulse: quad,
}

// The sum over earlier levels that a step's formula needs.
struct Past {
    stored: Stored,
    theta: quad,
    sensed: quad, // extended
}

struct MeshCell {
    node: MeshNode,
    // The largest ErrorIndicator so far.
    indicator: Words,
    past: Past,
}

// The latest levels, newest first, and a weight for each. The weights sum to one, and the first is implied.
struct Combination {
    levels: quad,
    weights: quad,
}

// The rod's length and the height of its base, less those of the reference shape.
struct Outline {
    lengthening: real,
    base_height: real,
    // The same two, less what earlier levels give of them.
    length_gain: real,
    height_gain: real,
}

// What drives a step, beside the point's parameters.
struct Forcing {
    // One over the step's implicit weight, or 0 for a steady state.
    sigma: real,
    creep: real,
    // g is multiplied by the factor between these arc lengths, which lie on nodes.
    injury_from: real,
    injury_to: real,
    injury_factor: real,
    // The foundation moves along the reference shape's outward normal at dent_rate·cos²(π·label/(2·dent_reach)). The
    // label is s, or the unstretched length if the dent follows the material.
    dent_rate: real,
    dent_reach: real,
    dent_follows_material: real,
    curvature_share: real,
    // What the quadrature of g must resolve.
    longest_piece: real,
    bands: StressBands,
}

// The largest parts of a correction. That of the stress is relative.
struct StepNorms {
    angle: real,
    stress: real,
    flux: real,
    // Finite only if the correction is.
    checksum: real,
}

// The rod at the stages of a segment, for a profile.
struct SegmentProfile {
    end: End,
    theta: quad,
    stress: quad,
    sensed: quad,
    g: quad,
    cos: quad,
    sin: quad,
    stretch: quad,
    w: quad,
    m: quad,
    nx: quad,
    ny: quad,
    qx: quad,
    qy: quad,
}

fn mesh_node_at(mesh: real, node: u32) -> real { return mesh + real(node * MESH_CELL_QUADS); }
fn worst_indicator_at(mesh: real, node: u32) -> real { return mesh_node_at(mesh, node) + real(MESH_NODE_QUADS); }
fn past_at(mesh: real, node: u32) -> real { return worst_indicator_at(mesh, node) + real(ERROR_INDICATOR_QUADS); }
fn moment_at(level: real, node: u32) -> real { return level + real(node * MOMENT_QUADS); }
fn stored_at(level: real, node: u32) -> real { return moment_at(level, node) + real(NODE_QUADS); }
fn tracer_at(level: real, node: u32) -> real { return moment_at(level, size() + 1u) + real(node * TRACER_QUADS); }
fn profile_at(profile: real, node: u32) -> real { return profile + real(node * SEGMENT_PROFILE_QUADS); }

// A sum over the latest levels, with these weights.
fn combined_tracer(levels: quad, weights: quad, node: u32) -> Tracer {
    let newest = load_tracer(tracer_at(levels.x, node));
    var sum = newest;
    for (var age = 1u; age < 4u; age++) {
        let older = load_tracer(tracer_at(levels[age], node));
        sum.carried += weights[age] * in_order(older.carried - newest.carried);
        sum.at_pulse += weights[age] * in_order(older.at_pulse - newest.at_pulse);
    }
    return sum;
}
