// The growth rate and the material on a segment that kinks and narrow features pass through.
//
// Samples at the stages would jump as each passes. The nearest cubic in the mean square does not, and has the right
// integral against every cubic.

// uses: steady/equations

// Feedback may saturate within this much stress of a kink, so that stretch is integrated apart.
const SHOULDER_STRESS: real = 3.0;
const MOST_PIECES: real = 512.0;
const THIRDS = quad(0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0);
const LEGENDRE_NORMS = quad(1.0, 3.0, 5.0, 7.0);

// The first four Legendre polynomials on [0, 1], as columns.
fn legendre(x: quad) -> mat4x4<real> {
    let z = 2.0 * x - 1.0;
    return mat4x4<real>(quad(1.0), z, 1.5 * z * z - 0.5, z * (2.5 * z * z - 1.5));
}

// What values at x, with these weights, add to the projection's values at the stages.
fn projector(x: quad, weight: quad) -> mat4x4<real> {
    let rows = transpose(legendre(x));
    return legendre(STAGE_AT) * mat4x4<real>(
        weight.x * LEGENDRE_NORMS * rows[0], weight.y * LEGENDRE_NORMS * rows[1], weight.z * LEGENDRE_NORMS * rows[2], weight.w * LEGENDRE_NORMS * rows[3],
    );
}

// The shares of a segment at which the law or the material is not smooth. Those that are not there are 1.
struct Breaks {
    // The last that was found, which is a kink if there is any.
    kink: real,
    others: quad,
}

// `sensed` and `origin` are cubics, by their Legendre coefficients.
fn breaks_within(p: Model, start: real, h: real, sensed: quad, origin: quad) -> Breaks {
    var breaks = Breaks(1.0, quad(1.0));
    let sensed_thirds = legendre(THIRDS) * sensed;
    let origin_thirds = legendre(THIRDS) * origin;
    for (var which = 0u; which <= typed_kinks(); which++) {
        let values = treated_switch(p, which, start + h * THIRDS, sensed_thirds, origin_thirds);
        if !any_lane((least(values) < 0.0) & (greatest(values) >= 0.0)) { continue; }
        let fall = select(quad(1.0), values - values.yzww, abs(values - values.yzww) > quad(1e-30));
        var at = THIRDS + values / (3.0 * fall);
        // A jump feels at first order how far off its place is, so a typed law gets one more step of the secant method.
        if which > 0u {
            at = clamp(at, quad(0.0), quad(1.0));
            let left = treated_switch(p, which, start + h * at, legendre(at) * sensed, legendre(at) * origin);
            at = clamp(at + left / (3.0 * fall), THIRDS, THIRDS.yzww);
        }
        for (var part = 0u; part < 3u; part++) {
            let is_found = signs_part(values, part);
            breaks.others = select(breaks.others, quad(breaks.kink, breaks.others.xyz), is_found & (which > 0u));
            breaks.kink = select(breaks.kink, at[part], is_found);
        }
    }
    return breaks;
}

fn signs_part(values: quad, part: u32) -> bool {
    return indicator(values[part] < 0.0) != indicator(values[part + 1u] < 0.0);
}

fn legendre_coefficients(stages: quad) -> quad {
    return LEGENDRE_NORMS * (transpose(legendre(STAGE_AT)) * (WEIGHT * stages));
}

// No piece is longer than `longest_piece`.
fn projected_tissue(p: Model, sensed: quad, origin: quad, start: real, h: real, longest_piece: real) -> Tissue {
    let coefficients = legendre_coefficients(sensed);
    var origins = quad(0.0);
    if has_typed_law() {
        origins = legendre_coefficients(origin);
    }
    let breaks = breaks_within(p, start, h, coefficients, origins);
    let kink = breaks.kink;
    if !any_lane((min(kink, least(breaks.others)) < 1.0) | (h > longest_piece)) {
        let s = start + h * STAGE_AT;
        return Tissue(treated_rate(p, s, sensed, origin), material_at(p, s));
    }
    let thirds = legendre(THIRDS) * coefficients;
    let shoulder = SHOULDER_STRESS / (greatest(thirds) - least(thirds) + 1e-3);
    let cuts = select(quad(1.0), quad(kink - shoulder, kink, kink + shoulder, 1.0), kink < 1.0);
    var sum = Tissue();
    var from_share: real = 0.0;
    for (var part = 0u; (part < 8u) & any_lane(from_share < 1.0); part++) {
        let later = min(select(quad(1.0), cuts, cuts > quad(from_share)), select(quad(1.0), breaks.others, breaks.others > quad(from_share)));
        let until = least(later);
        let length = until - from_share;
        let pieces = min(ceiling_of_quotient(length * max(h, longest_piece), longest_piece), MOST_PIECES);
        let width = length / max(pieces, 1.0);
        for (var piece = 0u; any_lane(real(piece) < pieces); piece++) {
            let x = min(from_share + width * (real(piece) + STAGE_AT), quad(1.0));
            let share = projector(x, select(real(0.0), width, real(piece) < pieces) * WEIGHT);
            let rate = treated_rate(p, start + h * x, legendre(x) * coefficients, legendre(x) * origins);
            sum.rate = Rate(sum.rate.g + share * rate.g, sum.rate.slope + share * rate.slope);
            if EXTENDED {
                let own = material_at(p, start + h * x);
                let old = sum.material;
                sum.material = Material(old.softness + share * own.softness, old.attachment + share * own.attachment, old.curvature + share * own.curvature);
            }
        }
        from_share = until;
    }
    return sum;
}
