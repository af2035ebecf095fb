// The operator u·d/ds + ρ + σ on the cubic through the stages, with upwind ends as in discontinuous Galerkin.

// uses: shooting/gauss shooting/blocks

// AT_LEFT/WEIGHT, which spreads a jump at one end over the stages.
const LIFT_LEFT = quad(8.778305933062178, -2.4952495419778677, 1.2290561919335874, -0.6549697258750328);
const LIFT_RIGHT = LIFT_LEFT.wzyx;

fn entering_left(speed: real) -> quad { return max(speed, 0.0) * LIFT_LEFT; }
fn entering_right(speed: real) -> quad { return max(-speed, 0.0) * LIFT_RIGHT; }

fn transport_column(u: quad, ends: vec2<real>, decay: num, stage: u32) -> nums {
    let upwind = AT_LEFT[stage] * entering_left(ends.x) + AT_RIGHT[stage] * entering_right(ends.y);
    return from_quad(u * DERIVATIVE[stage] + upwind) + spread(decay, UNIT[stage]);
}

fn transport_block(u: quad, ends: vec2<real>, decay: num) -> Block {
    return Block(
        transport_column(u, ends, decay, 0u), transport_column(u, ends, decay, 1u),
        transport_column(u, ends, decay, 2u), transport_column(u, ends, decay, 3u),
    );
}

// Scaling by this first keeps the determinant within f32 for any σ.
fn transport_scale(u: quad, decay: num) -> real {
    return 1.0 / (sqrt(real_part(times(conjugate(decay), decay))) + abs(u.y) + abs(u.z));
}

// `decay` is h·(ρ + σ).
fn invert_transport(u: quad, ends: vec2<real>, decay: num) -> Block {
    let scale = transport_scale(u, decay);
    return block_times(scale, invert(transport_block(scale * u, scale * ends, scale * decay)).block);
}
