// Elementary functions from our own series, which give the same digits on every device and exist in f64.

alias quad = vec4<real>;

// WGSL promises no NaN and no infinity. This stands for both, and what is usable stays far below it.
const NOT_FINITE: real = 1e30;
const LARGEST_USABLE: real = 1e20;

// g and its slope ∂g/∂n.
struct Rate {
    g: quad,
    slope: quad,
}

// The relative size of round-off.
fn epsilon() -> real {
    return select(real(1.2e-7), real(2.3e-16), is_double());
}

fn indicator(condition: bool) -> real {
    return select(real(0.0), real(1.0), condition);
}

// exp(x)/2^twos, for the whole number `twos` nearest to x/ln 2.
fn reduced_exponential(x: quad, twos: quad) -> quad {
    // ln 2 in two parts, of which the first multiplies exactly.
    let r = in_order(x - twos * 0.693359375) + twos * 2.1219444005469058e-4;
    var tail = 1.0 / 720.0 + r * (1.0 / 5040.0);
    if is_double() {
        let last = 1.0 / 3628800.0 + r * (1.0 / 39916800.0 + r * (1.0 / 479001600.0));
        tail += r * r * (1.0 / 40320.0 + r * (1.0 / 362880.0 + r * last));
    }
    return 1.0 + r * (1.0 + r * (0.5 + r * (1.0 / 6.0 + r * (1.0 / 24.0 + r * (1.0 / 120.0 + r * tail)))));
}

// Within the range of f32. Flushing early keeps slow subnormal numbers out of later products.
fn exponential(x: quad) -> quad {
    let twos = round(clamp(x, quad(-87.0), quad(88.0)) * 1.4426950408889634);
    return select(reduced_exponential(x, twos) * power_of_two(twos), quad(0.0), x < quad(-60.0));
}

// For typed laws, which may take the logarithm of a huge number or divide two tiny ones. In f64 it has the
// whole range. The host checks f32 against that.
fn wide_exponential(x: quad) -> quad {
    if !is_double() {
        return exponential(x);
    }
    let bounded = select(select(x, quad(710.0), x > quad(710.0)), quad(-750.0), x < quad(-750.0));
    let twos = round(bounded * 1.4426950408889634);
    let ninth = round(twos * (1.0 / 9.0));
    let power = power_of_two(ninth);
    let cube = power * power * power;
    return reduced_exponential(bounded, twos) * power_of_two(twos - 9.0 * ninth) * cube * cube * cube;
}

// Good to round-off in absolute terms, which is what a growth rate needs.
fn hyperbolic_tangent(x: quad) -> quad {
    let decay = exponential(-2.0 * abs(x));
    let magnitude = (1.0 - decay) / (1.0 + decay);
    return select(magnitude, -magnitude, x < quad(0.0));
}

struct Direction {
    cos: quad,
    sin: quad,
}

fn direction(angle: quad) -> Direction {
    let half_turns = round(angle * 0.3183098861837907);
    let r = in_order(angle - half_turns * 3.140625) - half_turns * 9.676535897932385e-4;
    let flip = 1.0 - 2.0 * (half_turns - 2.0 * floor(0.5 * half_turns));
    let v = -r * r;
    var odd = quad(1.0 / 6227020800.0);
    var even = quad(1.0 / 479001600.0);
    if is_double() {
        odd += v * (1.0 / 1307674368000.0 + v * (1.0 / 355687428096000.0 + v * (1.0 / 121645100408832000.0)));
        even += v * (1.0 / 87178291200.0 + v * (1.0 / 20922789888000.0 + v * (1.0 / 6402373705728000.0)));
    }
    odd = 1.0 / 5040.0 + v * (1.0 / 362880.0 + v * (1.0 / 39916800.0 + v * odd));
    even = 1.0 / 720.0 + v * (1.0 / 40320.0 + v * (1.0 / 3628800.0 + v * even));
    return Direction(
        flip * (1.0 + v * (0.5 + v * (1.0 / 24.0 + v * even))),
        flip * r * (1.0 + v * (1.0 / 6.0 + v * (1.0 / 120.0 + v * odd))),
    );
}

// For positive numbers within the range of f32.
fn narrow_logarithm(x: quad) -> quad {
    let twos = round(clamp(rough_log2(x), quad(-126.0), quad(126.0)));
    let mantissa = x * power_of_two(-twos);
    let r = (mantissa - 1.0) / (mantissa + 1.0);
    let v = r * r;
    var tail = quad(1.0 / 9.0);
    if is_double() {
        tail += v * (1.0 / 11.0 + v * (1.0 / 13.0 + v * (1.0 / 15.0 + v * (1.0 / 17.0 + v * (1.0 / 19.0)))));
    }
    let series = 2.0 * r * (1.0 + v * (1.0 / 3.0 + v * (0.2 + v * (1.0 / 7.0 + v * tail))));
    return twos * 0.6931471805599453 + series;
}

fn logarithm(x: quad) -> quad {
    if !is_double() {
        return narrow_logarithm(x);
    }
    let is_far = (x < quad(1e-30)) | (x > quad(1e30));
    let root = select(x, sqrt(sqrt(sqrt(sqrt(x)))), is_far);
    // Only infinity has so large a root.
    return select(narrow_logarithm(root) * select(quad(1.0), quad(16.0), is_far), x, root > quad(1e30));
}

fn least(v: quad) -> real {
    return min(min(v.x, v.y), min(v.z, v.w));
}

fn greatest(v: quad) -> real {
    return max(max(v.x, v.y), max(v.z, v.w));
}

fn total(v: quad) -> real {
    return (v.x + v.y) + (v.z + v.w);
}

// ⌈a/b⌉ for positive b. A GPU's division may be off by a few units in the last place, which must not add one where b
// divides a.
fn ceiling_of_quotient(a: real, b: real) -> real {
    return ceil(a / b * (1.0 - 1e-6));
}
