// One Newton iteration of an implicit time step, by multiple shooting. It corrects the level in place, and stores what
// later steps need of it. The host gets the correction's norms and a few results, and decides what follows.
// See "Crypts in time" in docs/methods.md.
//
// size() segments. With steps() = 1 the length is free, and the flux at the top must equal the shedding rate.

// uses: in_time/equations shooting/correction steady/residual

struct TimeStepArguments {
    level: real,
    mesh: real,
    // Where to keep a SegmentProfile for each node, or 0.
    profile: real,
    // 1 if the corrected shape becomes the reference shape.
    rebases: real,
    outline: Outline,
    forcing: Forcing,
    // The shedding rate, and its slopes in l and in the stress at the top.
    shedding: vec3<real>,
    // The segment at which a typed law is probed.
    probed: real,
    // The level before, if the law has bumps in the stress, or 0.
    previous: real,
    // By how much the reference shape overshoots the top, as a flat one does until it is rebased.
    overshoot: real,
    // 1 if the distance counts what the reference shape has lengthened.
    compares_lengths: real,
}

struct TimeStepReply {
    norms: StepNorms,
    length_change: real,
    height_change: real,
    // The sign of the Jacobian's determinant.
    orientation: real,
    // For a flat rod: how many of its modes of buckling grow faster than σ.
    buckling_modes: real,
    // The rest are after the correction.
    landmarks: Landmarks,
    nx_top: real,
    // The largest angle and distance from the reference shape, and the largest speed at a fixed s/l.
    largest_angle: real,
    distance: real,
    speed: real,
    least_stretch: real,
    // ∫ ds/α, less the length.
    excess_mass: real,
    // The largest share of a bump in the stress that a segment has passed since the level before.
    stress_stride: real,
    probe: Probe,
}

const OPERATIONS = 13000u;
// The stress is measured against its own size plus this, which is about the paper's threshold.
const STRESS_FLOOR: real = 3.0;
// The residuals are no longer needed once the correction is being applied.
const NORMS_AT = RESIDUALS_AT;

fn exponent_of(segment: Segment) -> num { return segment.sigma; }

fn put_change(level: real, which: u32, index: u32, change: Change) {
    let node = load_node(moment_at(level, index));
    store_node(moment_at(level, index), node_plus(node, 1.0, change));
    let norms = recall_step_norms(NORMS_AT);
    let stress = max(abs(change.stage_stress), abs(change.stage_sensed)) / (STRESS_FLOOR + abs(node.stress));
    remember_step_norms(NORMS_AT, StepNorms(
        max(norms.angle, greatest(abs(change.stage_theta))), max(norms.stress, greatest(stress)), max(norms.flux, abs(change.w)),
        norms.checksum + change.stage_theta.x + change.stage_stress.x + change.w,
    ));
}

// The conditions at the top. The last is that on the flux, scaled to the others' size.
fn conditions(given: TimeStepArguments, v: Variation, shed: real) -> quad {
    return quad(v.x, v.y, v.theta, real(steps()) * (v.w - given.shedding.z * v.nx - shed) / (1.0 + given.forcing.sigma));
}

fn correct(given: TimeStepArguments) -> TimeStepReply {
    var reply = TimeStepReply();
    reply.orientation = 1.0;
    var sums = Sums(vec2(0.0, given.outline.base_height), vec2<real>(0.0), 0.0);
    var backflow_top: real = 0.0;
    var lateral_sign: real = 1.0;
    start_columns(1u + steps());
    for (var index = 0u; index < size(); index++) {
        let p = own_model();
        let stepped = evaluate_step(given.level, given.mesh, given.outline, given.forcing, index, sums);
        sums = stepped.after;
        let segment = linearise(stepped.here.base, stepped.here.transport, Constants(p.k, given.forcing.creep, p.stretchability, p.delay), given.forcing.sigma);
        set_residual(0u, residual_from(stepped.here, vec2<real>(0.0)));
        if steps() > 0u {
            set_residual(1u, residual_by_length(stepped, segment, p));
        }
        backflow_top = backflow(segment).y;
        reply.orientation *= sign_of(cross_segment(segment, 1u + steps(), index));
        reorthonormalise(stepped.here.base.stress.w, backflow_top, 1u + steps(), index);
        // On a flat rod the columns from y and m stay apart from the rest, and this is Jacobi's test.
        let lateral = sign_of(minor(get_column(0u).y, get_column(2u).theta, get_column(0u).theta, get_column(2u).y));
        reply.buckling_modes += indicator(lateral != lateral_sign);
        lateral_sign = lateral;
    }

    _ = close_free_columns(backflow_top);
    let top = load_node(moment_at(given.level, size()));
    let miss = miss_at_top(top, sums.displacement + given.outline.lengthening * sums.spread + vec2(given.overshoot, 0.0));
    let driven = driven_at_top(0u, miss, backflow_top);
    var lengthened = Variation();
    var by_length = quad(0.0, 0.0, 0.0, 1.0);
    if steps() > 0u {
        lengthened = driven_at_top(1u, Variation(), backflow_top);
        by_length = conditions(given, lengthened, given.shedding.y);
    }
    let system = invert(Block(conditions(given, get_column(0u), 0.0), conditions(given, get_column(1u), 0.0), conditions(given, get_column(2u), 0.0), by_length));
    let unknowns = -apply(system.block, conditions(given, variation_plus(driven, 1.0, miss), given.shedding.x - top.end.w));
    reply.orientation *= sign_of(system.determinant);
    reply.length_change = unknowns.w;
    remember_step_norms(NORMS_AT, StepNorms());
    reply.height_change = back_substitute(0u, unknowns.w, variation_plus(driven, unknowns.w, lengthened), unknowns.xyz, given.level);
    reply.norms = recall_step_norms(NORMS_AT);
    return reply;
}

// The top of the parabola through each stage and its two neighbours, as far as it lies between those.
fn greatest_between(left: real, stages: quad, right: real) -> real {
    let back = STAGE_AT - quad(0.0, STAGE_AT.xyz);
    let ahead = quad(STAGE_AT.yzw, 1.0) - STAGE_AT;
    let rise = (stages - quad(left, stages.xyz)) * (1.0 / back);
    let bend = (rise - (quad(stages.yzw, right) - stages) * (1.0 / ahead)) * (1.0 / (back + ahead));
    let slope = rise - bend * back;
    let offset = clamp(0.5 * slope / max(bend, quad(1e-30)), -back, ahead);
    return max(greatest(stages + offset * (slope - bend * offset)), max(left, right));
}

// A segment whose stress varies along it takes so much longer to pass a bump, and its quadrature sees that meanwhile.
fn stress_stride(bands: StressBands, before: quad, after: quad) -> real {
    let spacing = stress_spacing(bands, least(min(before, after)), greatest(max(before, after)));
    let spread = min(greatest(before) - least(before), greatest(after) - least(after));
    return greatest(abs(after - before)) / (spacing + spread);
}

fn run() {
    let given = given_time_step_arguments(0u);
    var reply = correct(given);
    let kept = 1.0 - given.rebases;
    let outline = Outline(
        given.outline.lengthening + reply.length_change, kept * (given.outline.base_height + reply.height_change),
        given.outline.length_gain + reply.length_change, given.outline.height_gain + reply.height_change,
    );
    let length_rate = given.forcing.sigma * outline.length_gain;
    let top = load_mesh_node(mesh_node_at(given.mesh, size()));
    let length = top.s + top.share * outline.lengthening;
    var sums = Sums(vec2(0.0, outline.base_height), vec2<real>(0.0), 0.0);
    var velocity = vec2(0.0, given.forcing.sigma * outline.height_gain);
    reply.least_stretch = 1.0;
    for (var index = 0u; index < size(); index++) {
        if any_lane(given.rebases > 0.0) {
            var mesh = load_mesh_node(mesh_node_at(given.mesh, index));
            mesh.reference = select(load_node(moment_at(given.level, index)).theta, mesh.reference, kept > 0.0);
            store_mesh_node(mesh_node_at(given.mesh, index), mesh);
        }
        let stepped = evaluate_step(given.level, given.mesh, outline, given.forcing, index, sums);
        let base = stepped.here.base;
        store_stored(stored_at(given.level, index), stepped.stored);
        let worst = load_error_indicator(worst_indicator_at(given.mesh, index)).value;
        let own = stepped.here.error_indicator;
        store_error_indicator(worst_indicator_at(given.mesh, index), ErrorIndicator(select(worst, own, (own > worst) & (own < LARGEST_USABLE))));
        if any_lane(given.profile > 0.0) {
            store_segment_profile(profile_at(given.profile, index), profile_of(stepped.node, stepped.here));
        }
        if has_typed_law() & any_lane(given.probed == real(index)) {
            let s = stepped.node.end.s + base.h * STAGE_AT;
            let sensed = sensed_of(stepped.node);
            let is_here = given.probed == real(index);
            let old = reply.probe;
            reply.probe = Probe(select(old.s, s.y, is_here), select(old.stress, sensed.y, is_here), select(old.g, growth_rate(own_model(), s, sensed).g.y, is_here));
        }
        if has_typed_law() & any_lane(given.previous > 0.0) {
            let before = sensed_of(load_node(moment_at(select(given.level, given.previous, given.previous > 0.0), index)));
            reply.stress_stride = max(reply.stress_stride, stress_stride(given.forcing.bands, before, sensed_of(stepped.node)));
        }

        let compared = given.compares_lengths * outline.lengthening;
        let x = stepped.displacement_x + compared * stepped.spread_x;
        let y = stepped.displacement_y + compared * stepped.spread_y;
        let before = sums.displacement + compared * sums.spread;
        let after = stepped.after.displacement + compared * stepped.after.spread;
        reply.distance = max(reply.distance, greatest_between(dot(before, before), x * x + y * y, dot(after, after)));
        reply.largest_angle = max(reply.largest_angle, greatest(abs(stepped.node.theta - stepped.mesh.reference)));
        reply.least_stretch = min(reply.least_stretch, least(base.stretch));
        reply.norms.checksum += own;
        let sliding = length_rate * (stepped.node.end.s / length - stepped.mesh.share);
        let at_share = velocity + sliding * vec2(base.cos.x, base.sin.x);
        reply.speed = max(reply.speed, dot(at_share, at_share));
        let swelling = stepped.mesh.h_share * length_rate;
        let swing = base.h * stepped.spin;
        velocity += vec2(dot(WEIGHT, swelling * base.cos - swing * base.sin), dot(WEIGHT, swelling * base.sin + swing * base.cos));
        sums = stepped.after;
    }
    let first = load_end(moment_at(given.level, 0u));
    var last = SegmentProfile();
    last.end = load_end(moment_at(given.level, size()));
    last.end.s = length;
    if any_lane(given.profile > 0.0) {
        store_segment_profile(profile_at(given.profile, size()), last);
    }
    reply.landmarks = Landmarks(first.m, first.nx, last.end.m, last.end.w);
    reply.excess_mass = sums.excess_mass;
    reply.nx_top = last.end.nx;
    reply.distance = sqrt(reply.distance);
    reply.speed = sqrt(reply.speed);
    reply_time_step_reply(0u, reply);
}
