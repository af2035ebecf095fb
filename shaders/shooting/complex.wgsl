// The numbers of a variation, when they are complex. real.wgsl has the same names.

const IS_COMPLEX = true;

alias num = vec2<real>;
// One num for each stage: a column of real parts and a column of imaginary parts.
alias nums = mat2x4<real>;

fn from_real(a: real) -> num { return num(a, 0.0); }
fn from_quad(v: quad) -> nums { return nums(v, quad(0.0)); }
fn real_part(a: num) -> real { return a.x; }
fn times(a: num, b: num) -> num { return num(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x); }
fn conjugate(a: num) -> num { return num(a.x, -a.y); }
fn reciprocal(a: num) -> num { return conjugate(a) * (1.0 / dot(a, a)); }
fn by(a: num, v: nums) -> nums { return nums(a.x * v[0] - a.y * v[1], a.x * v[1] + a.y * v[0]); }
fn spread(a: num, v: quad) -> nums { return nums(a.x * v, a.y * v); }
fn scaled(factor: quad, v: nums) -> nums { return nums(factor * v[0], factor * v[1]); }
fn weighed(weight: quad, v: nums) -> num { return num(dot(weight, v[0]), dot(weight, v[1])); }

fn parts(v: nums) -> array<num, 4> {
    return array<num, 4>(num(v[0].x, v[1].x), num(v[0].y, v[1].y), num(v[0].z, v[1].z), num(v[0].w, v[1].w));
}

fn joined(a: num, b: num, c: num, d: num) -> nums {
    return nums(quad(a.x, b.x, c.x, d.x), quad(a.y, b.y, c.y, d.y));
}

fn each_times(a: nums, b: nums) -> nums { return nums(a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]); }
fn from_parts(re: real, im: real) -> num { return num(re, im); }
fn imaginary_part(a: num) -> real { return a.y; }
