// The nonlinear equations of a crypt on one segment: a steady one, or one at the end of an implicit time step.

// uses: common/law shooting/real stability/layout steady/state steady/transport

// The growth rate and the material at the stages.
struct Tissue {
    rate: Rate,
    material: Material,
}

// What a time step adds to the steady equations, with the past in it. Rates are those at a moving point of the mesh.
struct TimeTerms {
    // One over the step's implicit weight.
    sigma: real,
    // h times the rate at which the segment gains material.
    filling: quad,
    // σ·(r - p₀), where p₀ is what earlier steps give of the foundation.
    drift_x: quad,
    drift_y: quad,
    sensed_rate: quad,
}

// The residual of the sensed stress at the stages, and how far its cubic is from the two nodes.
struct SensedResidual {
    stages: quad,
    jumps: vec2<real>,
}

struct Evaluated {
    base: Coefficients,
    transport: Block,
    // The residuals of θ and the stress at the stages, of the right end, and of q at the left end.
    theta_residual: quad,
    stress_residual: quad,
    right_residual: End,
    left_q_residual: vec2<real>,
    sensed_residual: SensedResidual,
    // How far the segment reaches in x and y.
    reach: vec2<real>,
    g: quad,
    m: quad,
    nx: quad,
    ny: quad,
    qx: quad,
    qy: quad,
    error_indicator: real,
}

// 1/E at the ends. It only weighs the ties, so the stages' cubic serves.
fn end_softness(softness: quad) -> vec2<real> {
    if !EXTENDED {
        return vec2<real>(1.0);
    }
    return clamp(vec2(dot(AT_LEFT, softness), dot(AT_RIGHT, softness)), vec2<real>(0.0), vec2(1.5 * greatest(softness)));
}

fn sensed_residual_of(delay: real, node: Node, right: Node, u: quad, speeds: vec2<real>, h: real, rate: quad) -> SensedResidual {
    if !EXTENDED {
        return SensedResidual();
    }
    let jumps = vec2(dot(AT_LEFT, node.sensed) - node.end_sensed, dot(AT_RIGHT, node.sensed) - right.end_sensed);
    let carried = u * (DERIVATIVE * node.sensed) + jumps.x * entering_left(speeds.x) + jumps.y * entering_right(speeds.y);
    return SensedResidual(h * (node.stress - node.sensed) - delay * (carried + h * rate), jumps);
}

// `creep` is ρ.
fn balance(p: Model, creep: real, node: Node, next: Node, h: real, tangent: Direction, tissue: Tissue, terms: TimeTerms) -> Evaluated {
    let left = node.end;
    let right = next.end;
    let material = tissue.material;
    let ends = direction(quad(left.theta, right.theta, 0.0, 0.0));
    let end_stress = vec2(left.nx, right.nx) * ends.cos.xy + vec2(left.ny, right.ny) * ends.sin.xy;
    let speeds = vec2(left.w, right.w) * (1.0 + p.stretchability * end_softness(material.softness) * end_stress);
    let extensibility = p.stretchability * material.softness;
    let stretch = 1.0 + extensibility * node.stress;
    let compliance = 1.0 / stretch;
    let production = tissue.rate.g * compliance;
    let dw = h * production - terms.filling;
    let w = left.w + INTEGRAL * dw;
    let u = stretch * w;

    let transport = invert_transport(u, speeds, h * (creep + terms.sigma));
    let from_left = entering_left(speeds.x);
    let from_right = entering_right(speeds.y);
    let qx = apply(transport, h * (u * tangent.cos + terms.drift_x) + left.qx * from_left + right.qx * from_right);
    let qy = apply(transport, h * (u * tangent.sin + terms.drift_y) + left.qy * from_left + right.qy * from_right);
    let pull = h * p.k;
    let held_x = material.attachment * qx;
    let held_y = material.attachment * qy;
    let nx = left.nx + pull * (INTEGRAL * held_x);
    let ny = left.ny + pull * (INTEGRAL * held_y);
    let shear = nx * tangent.sin - ny * tangent.cos;
    let m = left.m + h * (INTEGRAL * shear);
    let bend = m * material.softness + material.curvature;
    let curvature = bend * compliance;
    let axial = nx * tangent.cos + ny * tangent.sin;

    // Differences of neighbouring nodes come first, since they are exact.
    let gap = in_order(quad(left.theta - right.theta, left.m - right.m, left.nx - right.nx, left.ny - right.ny))
        + quad(h * dot(WEIGHT, curvature), h * dot(WEIGHT, shear), pull * dot(WEIGHT, held_x), pull * dot(WEIGHT, held_y));
    let right_residual = End(
        gap.x, gap.y, gap.z, gap.w, in_order(quad(left.w - right.w)).x + dot(WEIGHT, dw),
        dot(AT_RIGHT, qx) - right.qx, dot(AT_RIGHT, qy) - right.qy, 0.0,
    );
    let left_q_residual = vec2(dot(AT_LEFT, qx) - left.qx, dot(AT_LEFT, qy) - left.qy);
    let sensed = sensed_residual_of(p.delay, node, next, u, speeds, h, terms.sensed_rate);

    let force_scale = 1.0 / (3.0 + abs(node.stress.y));
    let top_terms = quad(
        dot(CUBIC_PART, curvature), sqrt(force_scale) * dot(CUBIC_PART, shear),
        p.k * force_scale * dot(CUBIC_PART, held_x), p.k * force_scale * dot(CUBIC_PART, held_y),
    );
    let more_terms = vec3(dot(CUBIC_PART, tangent.cos), dot(CUBIC_PART, tangent.sin), 4.0 * dot(CUBIC_PART, production) / (1.0 + abs(w.y)));

    let entering = select(vec2<real>(0.0), stretch.xw, vec2(speeds.x > 0.0, speeds.y < 0.0));
    let ties = Ties(
        -entering.x * left_q_residual.x, -entering.x * left_q_residual.y, entering.y * right_residual.qx, entering.y * right_residual.qy,
    );
    let extension = Extension(
        material.softness, material.attachment, tissue.rate.slope * compliance, DERIVATIVE * node.sensed, vec2(-entering.x, entering.y) * sensed.jumps,
    );
    let w_by_stress = (select(tissue.rate.slope, quad(0.0), EXTENDED) - extensibility * production) * compliance;
    let base = Coefficients(
        tangent.cos, tangent.sin, stretch, w, bend, axial, shear, w_by_stress,
        h * tangent.cos - DERIVATIVE * qx, h * tangent.sin - DERIVATIVE * qy, ties, h, speeds.x, speeds.y, extension,
    );
    return Evaluated(
        base, transport, in_order(left.theta - node.theta) + h * (INTEGRAL * curvature), axial - node.stress, right_residual, left_q_residual, sensed,
        h * vec2(dot(WEIGHT, tangent.cos), dot(WEIGHT, tangent.sin)), tissue.rate.g, m, nx, ny, qx, qy,
        h * sqrt(dot(top_terms, top_terms) + dot(more_terms, more_terms)),
    );
}

// Of a steady crypt.
fn evaluate(p: Model, node: Node, next: Node, start: real, h: real) -> Evaluated {
    let s = start + h * STAGE_AT;
    return balance(p, p.rho, node, next, h, direction(node.theta), Tissue(growth_rate(p, s, sensed_of(node)), material_at(p, s)), TimeTerms());
}

fn evaluate_in_heap(p: Model, state: real, index: u32) -> Evaluated {
    let node = load_node(cell_at(state, real(index)));
    let next = load_next(cell_at(state, real(index + 1u)));
    return evaluate(p, node, next, node.end.s, next.end.s - node.end.s);
}

fn base_growth(p: Model, state: real) -> real {
    return growth_rate(p, quad(0.0), quad(load_end(state).nx)).g.x;
}

// (ln γ)′ at the stages of a steady crypt, where cells flow outward.
fn ln_gamma_slope(here: Evaluated, g_base: real) -> quad {
    return (here.g - g_base) / max(here.base.stretch * here.base.w, quad(1e-30));
}
