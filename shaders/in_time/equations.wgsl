// The equations of an implicit time step on one segment. The mesh moves with the length, and w is the flux past it.

// uses: in_time/profile in_time/projection steady/linearised

// Sums from the base to a node.
struct Sums {
    displacement: vec2<real>,
    // How far the reference shape reaches for each unit by which it lengthens. The displacement leaves that out.
    spread: vec2<real>,
    excess_mass: real,
}

struct Stepped {
    here: Evaluated,
    node: Node,
    mesh: MeshNode,
    tissue: Tissue,
    stored: Stored,
    // From the reference shape, at the stages.
    displacement_x: quad,
    displacement_y: quad,
    spread_x: quad,
    spread_y: quad,
    // The rate of turning at the stages.
    spin: quad,
    after: Sums,
}

fn dent_speed(forcing: Forcing, s: quad, excess_mass: quad) -> quad {
    if !any_lane(forcing.dent_rate != 0.0) {
        return quad(0.0);
    }
    let label = s + forcing.dent_follows_material * excess_mass;
    let wave = direction(1.5707963267948966 * min(label / forcing.dent_reach, quad(1.0))).cos;
    return forcing.dent_rate * wave * wave;
}

// A piece must also be so short that the stress passes no feature of the law within it.
fn longest_piece_for(forcing: Forcing, sensed: quad, h: real) -> real {
    if !has_typed_law() | !any_lane(has_bands(forcing.bands)) {
        return forcing.longest_piece;
    }
    // The stages leave out the segment's ends, and the stress may be steeper at one of them.
    let spread = greatest(sensed) - least(sensed);
    let spacing = stress_spacing(forcing.bands, least(sensed) - 0.25 * spread, greatest(sensed) + 0.25 * spread);
    return select(forcing.longest_piece, min(forcing.longest_piece, h * spacing / max(spread, 1e-20)), spread > spacing);
}

fn evaluate_step(level: real, cells: real, outline: Outline, forcing: Forcing, index: u32, before: Sums) -> Stepped {
    let p = own_model();
    let mesh = load_mesh_node(mesh_node_at(cells, index));
    let past = load_past(past_at(cells, index));
    var node = load_node(moment_at(level, index));
    node.end.s = mesh.s + mesh.share * outline.lengthening;
    let start = node.end.s;
    let h = mesh.h + mesh.h_share * outline.lengthening;

    var origin = quad(0.0);
    if has_typed_law() {
        origin = load_tracer(tracer_at(level, index)).carried;
    }
    let own = projected_tissue(p, sensed_of(node), origin, start, h, longest_piece_for(forcing, sensed_of(node), h));
    let middle = start + 0.5 * h;
    let factor = select(real(1.0), forcing.injury_factor, (middle > forcing.injury_from) & (middle < forcing.injury_to));
    let material = Material(
        select(quad(1.0), own.material.softness, EXTENDED), select(quad(1.0), own.material.attachment, EXTENDED),
        select(quad(0.0), forcing.curvature_share * own.material.curvature, EXTENDED),
    );
    let tissue = Tissue(Rate(factor * own.rate.g, factor * own.rate.slope), material);

    // The tangent less that of the reference shape, from half the angle between them.
    let tangent = direction(node.theta);
    let half = direction(0.5 * (node.theta - mesh.reference));
    let along = 2.0 * half.sin * half.sin;
    let across = 2.0 * half.sin * half.cos;
    let turn_x = tangent.cos * along - tangent.sin * across;
    let turn_y = tangent.sin * along + tangent.cos * across;
    let x = before.displacement.x + h * (INTEGRAL * turn_x);
    let y = before.displacement.y + h * (INTEGRAL * turn_y);
    let spread_x = before.spread.x + mesh.h_share * (INTEGRAL * (tangent.cos - turn_x));
    let spread_y = before.spread.y + mesh.h_share * (INTEGRAL * (tangent.sin - turn_y));

    let strain = p.stretchability * material.softness * node.stress;
    let excess_mass = -h * strain / (1.0 + strain);
    let dent = dent_speed(forcing, start + h * STAGE_AT, before.excess_mass + INTEGRAL * excess_mass);
    let sigma = forcing.sigma;
    let terms = TimeTerms(
        sigma, sigma * (mesh.h_share * outline.length_gain + in_order(excess_mass - past.stored.excess_mass)),
        sigma * (in_order(x - past.stored.foundation_x) + spread_x * outline.length_gain) - dent * (tangent.sin - turn_y),
        sigma * (in_order(y - past.stored.foundation_y) + spread_y * outline.length_gain) + dent * (tangent.cos - turn_x),
        sigma * in_order(node.sensed - past.sensed),
    );
    let here = balance(p, forcing.creep, node, load_next(moment_at(level, index + 1u)), h, tangent, tissue, terms);
    let after = Sums(
        before.displacement + h * vec2(dot(WEIGHT, turn_x), dot(WEIGHT, turn_y)),
        before.spread + mesh.h_share * vec2(dot(WEIGHT, tangent.cos - turn_x), dot(WEIGHT, tangent.sin - turn_y)),
        before.excess_mass + dot(WEIGHT, excess_mass),
    );
    return Stepped(here, node, mesh, tissue, Stored(excess_mass, x - here.qx, y - here.qy), x, y, spread_x, spread_y, sigma * (node.theta - past.theta), after);
}

// How the residual changes with the length, as the mesh moves through the signal and the material.
fn residual_by_length(stepped: Stepped, segment: Segment, p: Model) -> SegmentResult {
    let here = stepped.here;
    let base = here.base;
    let material = stepped.tissue.material;
    let h = base.h;
    let gain = stepped.mesh.h_share;
    // h times the change of something that is fixed in s is this times its rise across the segment.
    let shift = stepped.mesh.share + gain * STAGE_AT;
    let softer = select(quad(0.0), shift * (DERIVATIVE * material.softness), EXTENDED);
    let tighter = gain * material.attachment + select(quad(0.0), shift * (DERIVATIVE * material.attachment), EXTENDED);
    let rounder = select(quad(0.0), shift * (DERIVATIVE * material.curvature), EXTENDED);
    let faster = shift * (DERIVATIVE * here.g - stepped.tissue.rate.slope * (DERIVATIVE * sensed_of(stepped.node)));

    let compliance = 1.0 / base.stretch;
    let longer = p.stretchability * stepped.node.stress * softer;
    // The change of h/α.
    let heavier = (gain - longer * compliance) * compliance;
    let dw = heavier * (here.g - segment.sigma) + faster * compliance;
    let right_w = dot(WEIGHT, dw);
    let u = base.stretch * (INTEGRAL * dw) + base.w * longer * (1.0 / h);
    let spread_speed = (gain / h) * segment.speed;
    let dx = gain * base.cos;
    let dy = gain * base.sin;
    let drift = h * segment.sigma;
    let qx = apply(segment.transport, base.foundation_x * u + (base.ties.right_x * right_w) * LIFT_RIGHT + drift * (INTEGRAL * dx) + spread_speed * (h * base.cos - base.foundation_x));
    let qy = apply(segment.transport, base.foundation_y * u + (base.ties.right_y * right_w) * LIFT_RIGHT + drift * (INTEGRAL * dy) + spread_speed * (h * base.sin - base.foundation_y));

    let dnx = p.k * (h * material.attachment * qx + tighter * here.qx);
    let dny = p.k * (h * material.attachment * qy + tighter * here.qy);
    let nx = INTEGRAL * dnx;
    let ny = INTEGRAL * dny;
    let dm = h * (nx * base.sin - ny * base.cos) + gain * base.shear;
    let dtheta = (h * material.softness * (INTEGRAL * dm) + here.m * softer + rounder) * compliance + base.bend * heavier;
    let right = Variation(
        dot(WEIGHT, dx), dot(WEIGHT, dy), dot(WEIGHT, dtheta), dot(WEIGHT, dm), dot(WEIGHT, dnx), dot(WEIGHT, dny), right_w,
        dot(AT_RIGHT, qx), dot(AT_RIGHT, qy), 0.0,
    );
    let sensed = carrying(segment.sensing, u - spread_speed, 0.0, right_w, 0.0, 0.0);
    return SegmentResult(INTEGRAL * dtheta, nx * base.cos + ny * base.sin, sensed, right, Carried(dot(AT_LEFT, qx), dot(AT_LEFT, qy), 0.0));
}
