// How the linearisation of a steady crypt lies in the heap: its Constants, then the Coefficients of each segment.

struct Constants {
    k: real,
    rho: real,
    stretchability: real,
    delay: real,
}

// ∂/∂w of the ties of q to the nodes.
struct Ties {
    left_x: real,
    left_y: real,
    right_x: real,
    right_y: real,
}

// What a material and a delay add to the Coefficients.
struct Extension {
    softness: quad,
    attachment: quad,
    // ∂w′/∂ñ
    w_by_sensed: quad,
    // h·ñ′, and ∂/∂w of the ties of ñ to the two nodes
    sensed_rise: quad,
    ties: vec2<real>,
}

// What the linearised equations need of the steady state on one segment.
struct Coefficients {
    cos: quad,
    sin: quad,
    stretch: quad,
    w: quad,
    // α·θ′
    bend: quad,
    stress: quad,
    // m′
    shear: quad,
    // ∂w′/∂n
    w_by_stress: quad,
    // h·p′, the foundation's tangent
    foundation_x: quad,
    foundation_y: quad,
    ties: Ties,
    h: real,
    // u at the two ends
    left_speed: real,
    right_speed: real,
    extension: Extension, // extended
}

// A complex number beyond the range of f32: (re + i·im)·2^twos.
struct Wide {
    re: real,
    im: real,
    twos: real,
}

// One evaluation of the determinant.
struct Evaluation {
    linearisation: real,
    sigma_re: real,
    sigma_im: real,
    // 0 for D, and 1 for the determinant of the whole segment system, which has the zeros of D and none of its poles.
    is_whole: real,
}

fn coefficients_at(linearisation: real, segment: u32) -> real {
    return linearisation + real(CONSTANTS_QUADS + segment * COEFFICIENTS_QUADS);
}
