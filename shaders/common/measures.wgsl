// What a lab measures of a rod of size() segments: a steady crypt, or the profile of one in time. See "Measures" in
// docs/methods.md.
//
// Within a segment, t runs from 0 to 1.

// uses: common/polynomial in_time/profile

struct MeasuresArguments {
    // A state, or the SegmentProfiles of a time level.
    rod: real,
    is_steady: real,
    // In time: the mesh, and the rate at which its length grows.
    mesh: real,
    length_rate: real,
}

// What a rod lacks is NOT_FINITE.
struct MeasuresReply {
    base_curvature: real,
    depth: real,
    mid_width: real,
    neck_width: real,
    lumen_area: real,
    rest_length: real,
    growth_zone: real,
    transit_time: real,
    // ∫ ds/u² over the same stretch: what an error in the speed does to that time.
    transit_gain: real,
    traction_max: real,
}

// What the second pass needs of a segment.
struct Kept {
    cos: quad,
    sin: quad,
    g: quad,
    speed: quad,
    start: real,
    h: real,
    left_speed: real,
    right_speed: real,
    // ∫ max(g, 0) ds over it
    grown: real,
}

const OPERATIONS = 1500u;
const SCRATCH_QUADS_PER_SIZE = KEPT_QUADS;

const GROWTH_ZONE_SHARE: real = 0.9;
const SEARCHED_AT = quad(0.2, 0.4, 0.6, 0.8);
// Between its knots a resolved curve passes their range by less than this share of it.
const OVERSHOOT: real = 0.5;
// Where g changes its sign, a segment is cut into four times so many pieces.
const QUADS_OF_PIECES = 4u;
// The material may jump at a node, so it is read this share of the segment inside.
const INSIDE: real = 1e-5;

fn through(left: real, stages: quad, right: real) -> Polynomial {
    return quintic_through(0.0, 1.0, left, stages, right);
}

fn antiderivative(start: real, rises: quad) -> Polynomial {
    return through(start, start + INTEGRAL * rises, start + dot(WEIGHT, rises));
}

// Where a curve that starts below `level` first reaches it. Each round keeps a fifth, and a secant ends the search.
fn first_reaching(curve: Polynomial, level: real, start: real, end: real) -> real {
    var left = start;
    var right = end;
    for (var round = 0u; round < select(3u, 7u, is_double()); round++) {
        let t = left + (right - left) * SEARCHED_AT;
        let has_reached = values_of(curve, t) >= quad(level);
        right = min(right, least(select(quad(right), t, has_reached)));
        left = max(left, greatest(select(quad(left), t, t < quad(right))));
    }
    let ends = values_of(curve, quad(left, right, right, right));
    let rise = ends.y - ends.x;
    return left + (right - left) * clamp((level - ends.x) / select(real(1.0), rise, rise > 0.0), 0.0, 1.0);
}

// A curve to climb: `first` itself, or the traction of a q with these two components.
struct Hill {
    first: Polynomial,
    second: Polynomial,
    start: real,
    h: real,
}

fn heights_of(p: Model, hill: Hill, is_traction: u32, t: quad) -> quad {
    let first = values_of(hill.first, t);
    if is_traction == 0u {
        return first;
    }
    let second = values_of(hill.second, t);
    let s = hill.start + hill.h * clamp(t, quad(INSIDE), quad(1.0 - INSIDE));
    return p.k * material_at(p, s).attachment * sqrt(first * first + second * second);
}

struct Summit {
    t: real,
    height: real,
}

// The highest point of a segment, its ends included. Each round keeps two fifths.
fn summit_of(p: Model, hill: Hill, is_traction: u32) -> Summit {
    var best = Summit(0.0, -NOT_FINITE);
    var t = quad(0.0, 0.0, 1.0, 1.0);
    var spacing: real = 0.5;
    for (var round = 0u; round < select(7u, 13u, is_double()); round++) {
        let heights = heights_of(p, hill, is_traction, t);
        let highest = greatest(heights);
        let place = least(select(quad(1.0), t, heights >= quad(highest)));
        best = Summit(select(best.t, place, highest > best.height), max(best.height, highest));
        let middle = select(best.t, real(0.5), round == 0u);
        let left = max(middle - spacing, 0.0);
        let width = min(middle + spacing, 1.0) - left;
        t = left + width * SEARCHED_AT;
        spacing = 0.2 * width;
    }
    return best;
}

// Four pieces of a segment: the part of each in which g is positive, and the integral over that part.
struct PositiveParts {
    start: quad,
    end: quad,
    grown: quad,
}

fn positive_parts(rate: Polynomial, integral: Polynomial, group: u32) -> PositiveParts {
    let width = 0.25 / real(QUADS_OF_PIECES);
    let left = width * (real(4u * group) + quad(0.0, 1.0, 2.0, 3.0));
    let at_left = values_of(rate, left);
    let at_right = values_of(rate, left + width);
    // The integral is level at a zero of g, so a secant places that closely enough.
    let fall = at_left - at_right;
    let zero = left + width * clamp(at_left / select(quad(1.0), fall, abs(fall) > quad(0.0)), quad(0.0), quad(1.0));
    let start = select(zero, left, at_left > quad(0.0));
    let end = select(zero, left + width, at_right > quad(0.0));
    return PositiveParts(start, end, max(values_of(integral, end) - values_of(integral, start), quad(0.0)));
}

fn positive_growth(g: quad, h: real) -> real {
    let margin = OVERSHOOT * (greatest(g) - least(g));
    let may_change_sign = (least(g) < margin) & (greatest(g) > -margin) & (margin > epsilon() * epsilon());
    let of_one_sign = h * max(dot(WEIGHT, g), 0.0);
    if !any_lane(may_change_sign) {
        return of_one_sign;
    }
    let rate = cubic_through(STAGE_AT, g);
    let integral = antiderivative(0.0, h * g);
    var sum: real = 0.0;
    for (var group = 0u; group < QUADS_OF_PIECES; group++) {
        sum += total(positive_parts(rate, integral, group).grown);
    }
    return select(of_one_sign, sum, may_change_sign);
}

// Where so much has grown in a segment.
fn place_of_growth(g: quad, h: real, wanted: real) -> real {
    let rate = cubic_through(STAGE_AT, g);
    let integral = antiderivative(0.0, h * g);
    var piece = vec2<real>(1.0);
    var left_over: real = 0.0;
    var sum: real = 0.0;
    for (var group = 0u; group < QUADS_OF_PIECES; group++) {
        let parts = positive_parts(rate, integral, group);
        for (var part = 0u; part < 4u; part++) {
            let is_reached = (sum < wanted) & (parts.grown[part] > 0.0);
            piece = select(piece, vec2(parts.start[part], parts.end[part]), is_reached);
            left_over = select(left_over, wanted - sum, is_reached);
            sum += parts.grown[part];
        }
    }
    return first_reaching(integral, value_of(integral, piece.x) + left_over, piece.x, piece.y);
}

// A segment, and the node at its right end.
struct RodSegment {
    here: SegmentProfile,
    right: End,
    // The speeds at which its two ends move with the mesh.
    drift: vec2<real>,
}

fn rod_segment(p: Model, given: MeasuresArguments, index: u32) -> RodSegment {
    // The members of a group all come from one job.
    if any_lane(given.is_steady > 0.0) {
        let node = load_node(cell_at(given.rod, real(index)));
        let next = load_next(cell_at(given.rod, real(index + 1u)));
        return RodSegment(profile_of(node, evaluate(p, node, next, node.end.s, next.end.s - node.end.s)), next.end, vec2<real>(0.0));
    }
    let mesh = load_mesh_node(mesh_node_at(given.mesh, index));
    let drift = given.length_rate * vec2(mesh.share, mesh.share + mesh.h_share);
    var segment = RodSegment(load_segment_profile(profile_at(given.rod, index)), load_end(profile_at(given.rod, index + 1u)), drift);
    // In time, q has no value of its own at a node that nothing crosses.
    segment.here.end.qx = dot(AT_LEFT, segment.here.qx);
    segment.here.end.qy = dot(AT_LEFT, segment.here.qy);
    segment.right.qx = dot(AT_RIGHT, segment.here.qx);
    segment.right.qy = dot(AT_RIGHT, segment.here.qy);
    return segment;
}

// x at a local minimum in the segment, or NOT_FINITE.
fn neck_of(p: Model, x: Polynomial, left_cos: real, cosines: quad, right_cos: real) -> real {
    let lowest = min(least(cosines), min(left_cos, right_cos));
    let highest = max(greatest(cosines), max(left_cos, right_cos));
    let may_have_neck = (lowest < OVERSHOOT * (highest - lowest)) & (right_cos >= 0.0);
    if !any_lane(may_have_neck) {
        return NOT_FINITE;
    }
    let inward = through(-left_cos, -cosines, -right_cos);
    let steepest = summit_of(p, Hill(inward, inward, 0.0, 1.0), 0u);
    let t = first_reaching(through(left_cos, cosines, right_cos), 0.0, steepest.t, 1.0);
    return select(NOT_FINITE, value_of(x, t), may_have_neck & ((steepest.height > 0.0) | (left_cos < 0.0)));
}

// The largest traction in the segment, if it could be above `known`.
fn traction_of(p: Model, segment: RodSegment, known: real) -> real {
    let left = segment.here.end;
    let right = segment.right;
    let hill = Hill(through(left.qx, segment.here.qx, right.qx), through(left.qy, segment.here.qy, right.qy), left.s, right.s - left.s);
    let rough = heights_of(p, hill, 1u, quad(0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0));
    let may_be_highest = greatest(rough) + OVERSHOOT * (greatest(rough) - least(rough)) >= known;
    if !any_lane(may_be_highest) {
        return known;
    }
    return select(known, max(known, summit_of(p, hill, 1u).height), may_be_highest);
}

// ∫ ds/u and ∫ ds/u² over a stretch with these speeds at its stages. The first is NOT_FINITE unless cells flow outward.
fn crossing_times(h: real, speeds: quad, least_at_ends: real) -> vec2<real> {
    let slowness = 1.0 / max(speeds, quad(1e-12));
    let time = select(NOT_FINITE, h * dot(WEIGHT, slowness), min(least(speeds), least_at_ends) > 0.0);
    return vec2(time, h * dot(WEIGHT, slowness * slowness));
}

fn run() {
    let given = given_measures_arguments(0u);
    let p = own_model();
    var reply = MeasuresReply();
    var x: real = 0.0;
    var rise: real = 0.0;
    var grown: real = 0.0;
    var neck = NOT_FINITE;
    for (var index = 0u; index < size(); index++) {
        let segment = rod_segment(p, given, index);
        let here = segment.here;
        let left = here.end;
        let right = segment.right;
        let h = right.s - left.s;
        let ends = direction(quad(left.theta, right.theta, 0.0, 0.0));
        let material = material_at(p, quad(left.s, right.s, right.s, right.s));
        let stress = vec2(left.nx, right.nx) * ends.cos.xy + vec2(left.ny, right.ny) * ends.sin.xy;
        let stretch = 1.0 + p.stretchability * material.softness.xy * stress;
        if index == 0u {
            reply.base_curvature = (left.m * material.softness.x + material.curvature.x) / stretch.x;
        }
        reply.lumen_area += 2.0 * h * dot(WEIGHT, (x + h * (INTEGRAL * here.cos)) * here.sin);
        reply.rest_length += h * dot(WEIGHT, 1.0 / here.stretch);
        reply.traction_max = traction_of(p, segment, reply.traction_max);
        neck = min(neck, neck_of(p, antiderivative(x, h * here.cos), ends.cos.x, here.cos, ends.cos.y));
        let end_speeds = stretch * vec2(left.w, right.w) + segment.drift;
        let speeds = here.stretch * here.w + segment.drift.x + (segment.drift.y - segment.drift.x) * STAGE_AT;
        let kept = Kept(here.cos, here.sin, here.g, speeds, left.s, h, end_speeds.x, end_speeds.y, positive_growth(here.g, h));
        remember_kept(index * KEPT_QUADS, kept);
        x += h * dot(WEIGHT, here.cos);
        rise += h * dot(WEIGHT, here.sin);
        grown += kept.grown;
    }
    reply.depth = rise;
    reply.neck_width = select(NOT_FINITE, 2.0 * neck, neck < LARGEST_USABLE);

    // What is left of half the depth, and of the growth in the zone.
    let upward = select(real(1.0), real(-1.0), rise < 0.0);
    var to_rise = 0.5 * abs(rise);
    var to_grow = GROWTH_ZONE_SHARE * grown;
    var times = vec2<real>(0.0);
    x = 0.0;
    for (var index = 0u; index < size(); index++) {
        let kept = recall_kept(index * KEPT_QUADS);
        let rises = upward * kept.h * kept.sin;
        let is_half_way = (to_rise > 0.0) & (max(greatest(INTEGRAL * rises), dot(WEIGHT, rises)) >= to_rise);
        if any_lane(is_half_way) {
            let t = first_reaching(antiderivative(0.0, rises), to_rise, 0.0, 1.0);
            reply.mid_width = select(reply.mid_width, 2.0 * value_of(antiderivative(x, kept.h * kept.cos), t), is_half_way);
        }
        to_rise = select(to_rise - dot(WEIGHT, rises), real(0.0), is_half_way | (to_rise <= 0.0));
        x += kept.h * dot(WEIGHT, kept.cos);

        let whole = crossing_times(kept.h, kept.speed, min(kept.left_speed, kept.right_speed));
        times = select(times, min(times + whole, vec2(NOT_FINITE)), to_grow <= 0.0);
        let ends_zone = (to_grow > 0.0) & (kept.grown >= to_grow);
        if any_lane(ends_zone) {
            let t = place_of_growth(kept.g, kept.h, to_grow);
            let speed = through(kept.left_speed, kept.speed, kept.right_speed);
            let speeds = values_of(speed, t + (1.0 - t) * STAGE_AT);
            reply.growth_zone = select(reply.growth_zone, kept.start + kept.h * t, ends_zone);
            times = select(times, crossing_times(kept.h * (1.0 - t), speeds, min(value_of(speed, t), kept.right_speed)), ends_zone);
        }
        to_grow -= kept.grown;
    }
    reply.transit_time = times.x;
    reply.transit_gain = times.y;
    reply_measures_reply(0u, reply);
}
