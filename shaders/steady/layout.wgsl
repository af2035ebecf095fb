// How a steady crypt lies in the heap, and what its kernels share with the host.
//
// A state has one Cell for each node. A tangent has one Change for each.

// uses: shooting/layout

// The rod at a node.
struct End {
    theta: real,
    m: real,
    nx: real,
    ny: real,
    w: real,
    qx: real,
    qy: real,
    s: real,
}

// A node, and the stages of the segment after it.
struct Node {
    end: End,
    theta: quad,
    stress: quad,
    // ñ at the stages, and at the node
    sensed: quad, // extended
    end_sensed: real, // extended
}

// The size of the highest-degree term of the solution on a segment, from the last Newton step. It steers the mesh.
struct ErrorIndicator {
    value: real,
}

struct Cell {
    node: Node,
    // An ErrorIndicator.
    indicator: Words,
    // The Change that Newton's method asks for. Once that is applied, a survey's results take its place.
    work: array<Words, 4>,
    more_work: Words, // extended
}

// A few values that tell states apart and give a branch's direction, whatever the mesh.
struct Landmarks {
    m_base: real,
    nx_base: real,
    m_top: real,
    sloughing: real,
}

// What the shoot kernel adds to its reply for a tangent, which is the response to the nearby parameters.
struct TangentReply {
    landmarks: Landmarks,
    depth: real,
    inner_product: real,
    scaled_max_norm: real,
}

// How many new segments each old one should become.
struct Density {
    // The error indicator that a segment should have.
    indicator: real,
    // No segment is split less than this.
    least_split: real,
    // The most e-foldings of a bending wave that one segment may span.
    reach: real,
    // The same for the waves that tension does not damp, of which eigenfunctions are made.
    slow_reach: real,
}

// A steady crypt at one arc length.
struct ProfileRow {
    x: real,
    y: real,
    theta: real,
    m: real,
    nx: real,
    ny: real,
    px: real,
    py: real,
    velocity: real,
    g: real,
    // These two are NOT_FINITE unless cells flow outward everywhere.
    gamma: real,
    s0: real,
    sensed: real,
    stress: real,
    traction: real,
}
