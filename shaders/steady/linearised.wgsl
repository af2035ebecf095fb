// A segment of a crypt through which cells flow, linearised for a variation that grows as exp(σt).
//
// q obeys u·q′ + (ρ + σ)·q = u·τ + σ·r, which is singular wherever u = 0. Its cubic through the stages
// is tied to the node's q only at an end where cells enter, so the step passes through u = 0.
//
// A kernel provides `exponent_of` a segment, which is σ.

// uses: stability/layout shooting/segment steady/sensing steady/transport

struct Segment {
    cos: quad,
    sin: quad,
    stretch: quad,
    // u, and ∂u/∂n at fixed w
    speed: quad,
    speed_by_stress: quad,
    // h·∂w′/∂n
    flux_by_stress: nums,
    stress: quad,
    shear: quad,
    // h²/(E·α) and -h·∂θ′/∂n
    flexibility: quad,
    turn_by_stress: quad,
    foundation_x: quad,
    foundation_y: quad,
    ties: Ties,
    // The inverse of the operator on q.
    transport: Block,
    h: real,
    // h·k
    pull: real,
    left_speed: real,
    right_speed: real,
    sigma: num,
    attachment: quad, // extended
    sensing: Sensing, // extended
}

fn linearise(base: Coefficients, transport: Block, constants: Constants, sigma: num) -> Segment {
    let h = base.h;
    let compliance = 1.0 / base.stretch;
    let softness = select(quad(1.0), base.extension.softness, EXTENDED);
    let extensibility = constants.stretchability * softness;
    let softening = h * extensibility * compliance * compliance;
    return Segment(
        base.cos, base.sin, base.stretch, base.stretch * base.w, extensibility * base.w,
        from_quad(h * base.w_by_stress) + spread(sigma, softening), base.stress, base.shear, h * h * softness * compliance,
        base.bend * softening, base.foundation_x, base.foundation_y, base.ties, transport, h, h * constants.k,
        base.left_speed, base.right_speed, sigma, select(quad(0.0), base.extension.attachment, EXTENDED), sensing_of(base, constants.delay, sigma),
    );
}

fn inner_determinant(segment: Segment) -> num { return select(from_real(1.0), segment.sensing.determinant, EXTENDED); }

// K·q
fn held(segment: Segment, q: nums) -> nums { return scaled(select(quad(1.0), segment.attachment, EXTENDED), q); }

// The variations of h·w′ and ñ at the stages.
struct Flow {
    dw: nums,
    sensed: nums,
}

fn speed_of(segment: Segment, left_w: num, dw: nums, stress: nums) -> nums {
    return scaled(segment.stretch, spread(left_w, quad(1.0)) + INTEGRAL * dw) + scaled(segment.speed_by_stress, stress);
}

fn flow_of(segment: Segment, stress: nums, left: Variation, inflow: Carried, source: nums) -> Flow {
    let direct = each_times(segment.flux_by_stress, stress);
    if !EXTENDED {
        return Flow(direct, nums());
    }
    let sensing = segment.sensing;
    let carried = carrying(sensing, speed_of(segment, left.w, direct, stress), left.w, left.w + weighed(WEIGHT, direct), left.sensed, inflow.sensed);
    let sensed = apply(sensing.inverse, segment.h * stress + carried + source);
    return Flow(direct + scaled(sensing.flux_by_sensed, sensed), sensed);
}

// 1 at each end where cells flow towards the base, and otherwise 0.
fn backflow(segment: Segment) -> vec2<real> {
    return vec2(indicator(segment.left_speed < 0.0), indicator(segment.right_speed < 0.0));
}

fn sweep(segment: Segment, theta: nums, stress: nums, left: Variation, inflow: Carried, source: nums) -> SegmentResult {
    let h = segment.h;
    let ones = quad(1.0);
    let turn = h * theta;
    let dx = scaled(-segment.sin, turn);
    let dy = scaled(segment.cos, turn);
    let flow = flow_of(segment, stress, left, inflow, source);
    let dw = flow.dw;
    let x = spread(left.x, ones) + INTEGRAL * dx;
    let y = spread(left.y, ones) + INTEGRAL * dy;
    let u = speed_of(segment, left.w, dw, stress);
    let right_w = left.w + weighed(WEIGHT, dw);

    let from_left = max(segment.left_speed, 0.0);
    let from_right = max(-segment.right_speed, 0.0);
    let ties = segment.ties;
    let upwind_x = spread(from_left * left.qx + ties.left_x * left.w, LIFT_LEFT) + spread(from_right * inflow.x + ties.right_x * right_w, LIFT_RIGHT);
    let upwind_y = spread(from_left * left.qy + ties.left_y * left.w, LIFT_LEFT) + spread(from_right * inflow.y + ties.right_y * right_w, LIFT_RIGHT);
    let drift = h * exponent_of(segment);
    let qx = apply(segment.transport, upwind_x + scaled(segment.foundation_x, u) + scaled(segment.speed, dx) + by(drift, x));
    let qy = apply(segment.transport, upwind_y + scaled(segment.foundation_y, u) + scaled(segment.speed, dy) + by(drift, y));

    let nx = spread(left.nx, ones) + segment.pull * (INTEGRAL * held(segment, qx));
    let ny = spread(left.ny, ones) + segment.pull * (INTEGRAL * held(segment, qy));
    // m′, and m/h
    let shear = scaled(segment.sin, nx) - scaled(segment.cos, ny) + scaled(segment.stress, theta);
    let moment = spread(left.m * (1.0 / h), ones) + INTEGRAL * shear;
    let dtheta = scaled(segment.flexibility, moment) - scaled(segment.turn_by_stress, stress);

    let right = Variation(
        left.x + weighed(WEIGHT, dx), left.y + weighed(WEIGHT, dy), left.theta + weighed(WEIGHT, dtheta),
        left.m + h * weighed(WEIGHT, shear), left.nx + segment.pull * weighed(WEIGHT, held(segment, qx)), left.ny + segment.pull * weighed(WEIGHT, held(segment, qy)),
        right_w, weighed(AT_RIGHT, qx), weighed(AT_RIGHT, qy), weighed(AT_RIGHT, flow.sensed),
    );
    return SegmentResult(
        spread(left.theta, ones) + INTEGRAL * dtheta,
        scaled(segment.cos, nx) + scaled(segment.sin, ny) - scaled(segment.shear, theta),
        flow.sensed,
        right,
        Carried(weighed(AT_LEFT, qx), weighed(AT_LEFT, qy), weighed(AT_LEFT, flow.sensed)),
    );
}

// The parts of a sweep that every column shares.
struct Coupling {
    // From the right-hand side of the equation for q to the force.
    spring: Block,
    // From m′ to θ.
    bend: mat4x4<real>,
}

fn coupling_of(segment: Segment) -> Coupling {
    let transport = segment.transport;
    let pull = segment.pull * INTEGRAL;
    let flexibility = segment.flexibility;
    return Coupling(
        Block(pull * held(segment, transport[0]), pull * held(segment, transport[1]), pull * held(segment, transport[2]), pull * held(segment, transport[3])),
        INTEGRAL * mat4x4<real>(flexibility * INTEGRAL[0], flexibility * INTEGRAL[1], flexibility * INTEGRAL[2], flexibility * INTEGRAL[3]),
    );
}

// Turning one stage moves the rod along its normal there, so one force serves both components.
fn response_to_theta(segment: Segment, coupling: Coupling, stage: u32) -> StageValues {
    let h = segment.h;
    let force = (h * segment.speed[stage]) * coupling.spring[stage]
        + by(h * h * exponent_of(segment), apply_to_real(coupling.spring, INTEGRAL[stage]));
    let along = segment.sin * segment.cos[stage] - segment.cos * segment.sin[stage];
    let across = segment.sin * segment.sin[stage] + segment.cos * segment.cos[stage];
    return StageValues(
        coupling.bend * (from_quad(segment.stress * UNIT[stage]) - scaled(across, force)),
        scaled(along, force) - from_quad(segment.shear * UNIT[stage]),
    );
}

struct Force {
    x: nums,
    y: nums,
}

fn force_by_stress(segment: Segment, coupling: Coupling, stage: u32) -> Force {
    if EXTENDED {
        // The sensed stress spreads the change of flux over all the stages.
        let unit = from_quad(UNIT[stage]);
        let dw = flow_of(segment, unit, Variation(), Carried(), nums()).dw;
        let u = speed_of(segment, num(), dw, unit);
        let right_w = weighed(WEIGHT, dw);
        return Force(
            apply(coupling.spring, scaled(segment.foundation_x, u) + spread(segment.ties.right_x * right_w, LIFT_RIGHT)),
            apply(coupling.spring, scaled(segment.foundation_y, u) + spread(segment.ties.right_y * right_w, LIFT_RIGHT)),
        );
    }
    let flux = parts(segment.flux_by_stress)[stage];
    let speed = segment.stretch * INTEGRAL[stage];
    let lift = WEIGHT[stage] * LIFT_RIGHT;
    let direct = segment.speed_by_stress[stage];
    return Force(
        by(flux, apply_to_real(coupling.spring, segment.foundation_x * speed + segment.ties.right_x * lift))
            + (direct * segment.foundation_x[stage]) * coupling.spring[stage],
        by(flux, apply_to_real(coupling.spring, segment.foundation_y * speed + segment.ties.right_y * lift))
            + (direct * segment.foundation_y[stage]) * coupling.spring[stage],
    );
}

fn response_to_stress(segment: Segment, coupling: Coupling, stage: u32) -> StageValues {
    let n = force_by_stress(segment, coupling, stage);
    return StageValues(
        coupling.bend * (scaled(segment.sin, n.x) - scaled(segment.cos, n.y)) - from_quad(segment.turn_by_stress[stage] * INTEGRAL[stage]),
        scaled(segment.cos, n.x) + scaled(segment.sin, n.y),
    );
}
