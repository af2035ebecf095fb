// A segment of a rod whose growth, material and foundation are frozen, linearised in the material frame.

// uses: shooting/real shooting/condense

struct Segment {
    cos: quad,
    sin: quad,
    // h/(E·α), and the relative change of length with the stress
    flexibility: quad,
    strain_by_stress: quad,
    qx: quad,
    qy: quad,
    stress: quad,
    shear: quad,
    // h·k·K
    pull: quad,
    h: real,
}

fn backflow(segment: Segment) -> vec2<real> { return vec2<real>(0.0); }
fn inner_determinant(segment: Segment) -> real { return 1.0; }

fn sweep(segment: Segment, theta: quad, stress: quad, left: Variation, inflow: Carried, source: quad) -> SegmentResult {
    let strain = segment.strain_by_stress * stress;
    let dx = segment.h * (segment.cos * strain - segment.sin * theta);
    let dy = segment.h * (segment.sin * strain + segment.cos * theta);
    let dnx = segment.pull * (left.x + INTEGRAL * dx + segment.qx * strain);
    let dny = segment.pull * (left.y + INTEGRAL * dy + segment.qy * strain);
    let nx = left.nx + INTEGRAL * dnx;
    let ny = left.ny + INTEGRAL * dny;
    let dm = segment.h * (nx * segment.sin - ny * segment.cos + segment.stress * theta + segment.shear * strain);
    let dtheta = segment.flexibility * (left.m + INTEGRAL * dm);
    let right = Variation(
        left.x + dot(WEIGHT, dx), left.y + dot(WEIGHT, dy), left.theta + dot(WEIGHT, dtheta), left.m + dot(WEIGHT, dm),
        left.nx + dot(WEIGHT, dnx), left.ny + dot(WEIGHT, dny), 0.0, 0.0, 0.0, 0.0,
    );
    return SegmentResult(left.theta + INTEGRAL * dtheta, nx * segment.cos + ny * segment.sin - segment.shear * theta, quad(), right, Carried());
}

// A sweep of a unit vector is cheap enough here, so the columns share nothing.
struct Coupling {
    unused: real,
}

fn coupling_of(segment: Segment) -> Coupling { return Coupling(); }

fn response_to_theta(segment: Segment, coupling: Coupling, stage: u32) -> StageValues {
    let swept = sweep(segment, UNIT[stage], quad(), Variation(), Carried(), quad());
    return StageValues(swept.theta, swept.stress);
}

fn response_to_stress(segment: Segment, coupling: Coupling, stage: u32) -> StageValues {
    let swept = sweep(segment, quad(), UNIT[stage], Variation(), Carried(), quad());
    return StageValues(swept.theta, swept.stress);
}
