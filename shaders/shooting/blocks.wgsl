// Matrices that act on the four stages, as columns.

alias Block = array<nums, 4>;

const UNIT = mat4x4<real>(1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0);

fn apply(block: Block, v: nums) -> nums {
    let weight = parts(v);
    return by(weight[0], block[0]) + by(weight[1], block[1]) + by(weight[2], block[2]) + by(weight[3], block[3]);
}

fn apply_to_real(block: Block, v: quad) -> nums {
    return v.x * block[0] + v.y * block[1] + v.z * block[2] + v.w * block[3];
}

fn block_times(factor: real, block: Block) -> Block {
    return Block(factor * block[0], factor * block[1], factor * block[2], factor * block[3]);
}

fn minor(a: num, b: num, c: num, d: num) -> num {
    return times(a, b) - times(c, d);
}

// The cross product of three vectors in four dimensions, given the first and the 2 × 2 minors of the others.
fn cofactors(v: array<num, 4>, m: array<num, 6>) -> nums {
    return joined(
        times(v[1], m[5]) - times(v[2], m[4]) + times(v[3], m[3]),
        times(v[2], m[2]) - times(v[0], m[5]) - times(v[3], m[1]),
        times(v[0], m[4]) - times(v[1], m[2]) + times(v[3], m[0]),
        times(v[1], m[1]) - times(v[0], m[3]) - times(v[2], m[0]),
    );
}

fn minors(a: array<num, 4>, b: array<num, 4>) -> array<num, 6> {
    return array<num, 6>(
        minor(a[0], b[1], a[1], b[0]), minor(a[0], b[2], a[2], b[0]), minor(a[0], b[3], a[3], b[0]),
        minor(a[1], b[2], a[2], b[1]), minor(a[1], b[3], a[3], b[1]), minor(a[2], b[3], a[3], b[2]),
    );
}

fn row(block: Block, index: u32) -> array<num, 4> {
    return array<num, 4>(parts(block[0])[index], parts(block[1])[index], parts(block[2])[index], parts(block[3])[index]);
}

struct Inverse {
    block: Block,
    determinant: num,
}

// By cofactors, which need no pivoting and so no branches.
fn invert(block: Block) -> Inverse {
    let a = row(block, 0u);
    let b = row(block, 1u);
    let c = row(block, 2u);
    let d = row(block, 3u);
    let upper = minors(a, b);
    let lower = minors(c, d);
    let first = cofactors(b, lower);
    let f = parts(first);
    let determinant = times(a[0], f[0]) + times(a[1], f[1]) + times(a[2], f[2]) + times(a[3], f[3]);
    let scale = reciprocal(determinant);
    return Inverse(
        Block(by(scale, first), by(-scale, cofactors(a, lower)), by(scale, cofactors(d, upper)), by(-scale, cofactors(c, upper))),
        determinant,
    );
}
