// What the kernels of every job share with the host.

// A member's arguments start with these if its kernels use the growth law. A second set follows for a tangent.
struct Parameters {
    // The host fills each field before `linear` with the parameter of that name in src/model/parameters.rs.
    k: real,
    phi: real,
    sigma_w: real,
    rho: real,
    n_star: real,
    stretchability: real,
    half_width: real,
    l: real,
    // The share of each built-in law.
    linear: real,
    threshold: real,
    saturating: real,
    // The share of the member's own law, signal and material. The rest is the paper's, where continuation starts.
    blend: real,
    // The rest are sent only to kernels that are extended, or have a typed law that needs them.
    user: quad,
    more_user: quad,
    delay: real,
    time: real,
    // A treatment has the built-in law and the injury in it.
    law: real,
    injury_from: real,
    injury_to: real,
    injury_factor: real,
    injury_start: real,
    injury_duration: real,
    growth_time: real,
}

// A place along the rod, and the value of something there.
struct Spot {
    s: real,
    value: real,
}

// The growth law at one place, and at four.
struct Probe {
    s: real,
    stress: real,
    g: real,
}

struct Probes {
    s: quad,
    stress: quad,
    g: quad,
}

// Two bands of stress. Samples in one must lie within its spacing of each other, and those outside may add their
// distance from it. A band with a spacing of 0 is not there.
struct StressBands {
    low: vec2<real>,
    high: vec2<real>,
    spacing: vec2<real>,
}

// Four numbers with no meaning of their own, for moving memory.
struct Words {
    values: quad,
}
