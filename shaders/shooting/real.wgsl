// The numbers of a variation, when they are real. complex.wgsl has the same names.

const IS_COMPLEX = false;

alias num = real;
// One num for each stage.
alias nums = quad;

fn from_real(a: real) -> num { return a; }
fn from_quad(v: quad) -> nums { return v; }
fn real_part(a: num) -> real { return a; }
fn times(a: num, b: num) -> num { return a * b; }
fn conjugate(a: num) -> num { return a; }
fn reciprocal(a: num) -> num { return 1.0 / a; }
fn by(a: num, v: nums) -> nums { return a * v; }
fn spread(a: num, v: quad) -> nums { return a * v; }
fn scaled(factor: quad, v: nums) -> nums { return factor * v; }
fn weighed(weight: quad, v: nums) -> num { return dot(weight, v); }
fn parts(v: nums) -> array<num, 4> { return array<num, 4>(v.x, v.y, v.z, v.w); }
fn joined(a: num, b: num, c: num, d: num) -> nums { return quad(a, b, c, d); }
fn each_times(a: nums, b: nums) -> nums { return a * b; }
fn from_parts(re: real, im: real) -> num { return re; }
fn imaginary_part(a: num) -> real { return 0.0; }
