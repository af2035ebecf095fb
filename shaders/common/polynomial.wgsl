// A quintic in z = (s - middle)·inverse_width.

struct Polynomial {
    middle: real,
    inverse_width: real,
    even: vec3<real>,
    odd: vec3<real>,
}

fn values_of(curve: Polynomial, s: quad) -> quad {
    let z = (s - curve.middle) * curve.inverse_width;
    let even = curve.even;
    let odd = curve.odd;
    return even.x + z * (odd.x + z * (even.y + z * (odd.y + z * (even.z + z * odd.z))));
}

fn value_of(curve: Polynomial, s: real) -> real {
    return values_of(curve, quad(s)).x;
}

// The first and second derivatives in s.
fn derivatives_of(curve: Polynomial, s: real) -> vec2<real> {
    let scale = curve.inverse_width;
    let z = (s - curve.middle) * scale;
    let even = curve.even;
    let odd = curve.odd;
    return vec2(
        scale * (odd.x + z * (2.0 * even.y + z * (3.0 * odd.y + z * (4.0 * even.z + z * 5.0 * odd.z)))),
        scale * scale * (2.0 * even.y + z * (6.0 * odd.y + z * (12.0 * even.z + z * 20.0 * odd.z))),
    );
}

// How far the pairs of Gauss stages, and the ends, lie from the middle of a segment.
const KNOT_OFFSETS = vec3<real>(0.16999052179242813, 0.4305681557970263, 0.5);

// The coefficients of the parabola in z² that has these values at the offsets.
fn parabola_through(values: vec3<real>) -> vec3<real> {
    let squares = KNOT_OFFSETS * KNOT_OFFSETS;
    let inner = (values.y - values.x) * (1.0 / (squares.y - squares.x));
    let outer = (values.z - values.y) * (1.0 / (squares.z - squares.y));
    let second = (outer - inner) * (1.0 / (squares.z - squares.x));
    let first = inner - second * (squares.x + squares.y);
    return vec3(values.x - squares.x * (first + second * squares.x), first, second);
}

// Through the values at the ends and the stages of a segment.
fn quintic_through(start: real, h: real, left: real, stages: quad, right: real) -> Polynomial {
    let before = vec3(stages.y, stages.x, left);
    let after = vec3(stages.z, stages.w, right);
    return Polynomial(start + 0.5 * h, 1.0 / h, parabola_through(0.5 * (after + before)), parabola_through((after - before) * (0.5 / KNOT_OFFSETS)));
}

// Through four values at ascending s.
fn cubic_through(s: quad, values: quad) -> Polynomial {
    let middle = 0.5 * (s.y + s.z);
    let inverse_width = 1.0 / (s.z - s.y);
    let z = (s - middle) * inverse_width;
    let first = (values.yzw - values.xyz) / (z.yzw - z.xyz);
    let second = (first.yz - first.xy) / (z.zw - z.xy);
    let third = (second.y - second.x) / (z.w - z.x);
    // From Newton's form, with the knots in the order -1/2, 1/2, z.x.
    let square = second.x - third * z.x;
    return Polynomial(middle, inverse_width, vec3(0.5 * (values.y + values.z) - 0.25 * square, square, 0.0), vec3(first.y - 0.25 * third, third, 0.0));
}

// Lagrange's weights at x, for the cubic through four knots.
fn cubic_weights(knots: quad, x: real) -> quad {
    let first = (x - knots.yxxx) / (knots - knots.yxxx);
    let second = (x - knots.zzyy) / (knots - knots.zzyy);
    return first * second * (x - knots.wwwz) / (knots - knots.wwwz);
}
