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

// The share of the segment at which the law or the material has a kink, or 1.
fn kink_within(p: Model, start: real, h: real, sensed: quad) -> real {
    var kink: real = 1.0;
    for (var which = 0u; which <= typed_kinks(); which++) {
        let values = switching_function(p, which, start + h * THIRDS, sensed);
        if !any_lane((least(values) < 0.0) & (greatest(values) >= 0.0)) { continue; }
        for (var part = 0u; part < 3u; part++) {
            let crosses = indicator(values[part] < 0.0) != indicator(values[part + 1u] < 0.0);
            kink = select(kink, (real(part) + values[part] / select(real(1.0), values[part] - values[part + 1u], crosses)) / 3.0, crosses);
        }
    }
    return kink;
}

// No piece is longer than `longest_piece`.
fn projected_tissue(p: Model, sensed: quad, start: real, h: real, longest_piece: real) -> Tissue {
    let coefficients = LEGENDRE_NORMS * (transpose(legendre(STAGE_AT)) * (WEIGHT * sensed));
    let thirds = legendre(THIRDS) * coefficients;
    let kink = kink_within(p, start, h, thirds);
    if !any_lane((kink < 1.0) | (h > longest_piece)) {
        let s = start + h * STAGE_AT;
        return Tissue(growth_rate(p, s, sensed), material_at(p, s));
    }
    let shoulder = SHOULDER_STRESS / (greatest(thirds) - least(thirds) + 1e-3);
    let cuts = select(quad(1.0), clamp(quad(kink - shoulder, kink, kink + shoulder, 1.0), quad(0.0), quad(1.0)), kink < 1.0);
    var sum = Tissue();
    var from_share: real = 0.0;
    for (var part = 0u; part < 4u; part++) {
        let length = cuts[part] - from_share;
        let pieces = min(ceiling_of_quotient(length * max(h, longest_piece), longest_piece), MOST_PIECES);
        let width = length / max(pieces, 1.0);
        for (var piece = 0u; any_lane(real(piece) < pieces); piece++) {
            let x = min(from_share + width * (real(piece) + STAGE_AT), quad(1.0));
            let share = projector(x, select(real(0.0), width, real(piece) < pieces) * WEIGHT);
            let rate = growth_rate(p, start + h * x, legendre(x) * coefficients);
            sum.rate = Rate(sum.rate.g + share * rate.g, sum.rate.slope + share * rate.slope);
            if EXTENDED {
                let own = material_at(p, start + h * x);
                let old = sum.material;
                sum.material = Material(old.softness + share * own.softness, old.attachment + share * own.attachment, old.curvature + share * own.curvature);
            }
        }
        from_share = cuts[part];
    }
    return sum;
}
