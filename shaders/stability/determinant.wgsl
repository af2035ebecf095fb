// The three-copy determinant D(σ) of a steady crypt on size() segments: an Evans function. The reply is a Wide.

// uses: shooting/condense steady/linearised

const SCRATCH_QUADS = AFTER_COLUMNS;
const MORE_REPLY_QUADS = WIDE_QUADS;

fn exponent_of(segment: Segment) -> num { return segment.sigma; }
fn residual_of(column: u32) -> SegmentResult { return SegmentResult(); }
fn keep_response(index: u32, column: u32, response: Response) {}

// Products over a long crypt leave the range of f32, so their powers of two are counted apart.
fn wide_times(product: Wide, factor: num) -> Wide {
    let value = times(from_parts(product.re, product.im), factor);
    let twos = round(clamp(rough_log2(quad(abs(real_part(value)) + abs(imaginary_part(value)))), quad(-126.0), quad(126.0)));
    let scale = power_of_two(-twos).x;
    return Wide(scale * real_part(value), scale * imaginary_part(value), product.twos + twos.x);
}

fn reply_determinant(given: Evaluation) {
    let constants = load_constants(given.linearisation);
    let sigma = from_parts(given.sigma_re, given.sigma_im);
    var product = Wide(1.0, 0.0, 0.0);
    var backflow_top: real = 0.0;
    start_columns(0u);
    for (var index = 0u; index < size(); index++) {
        let base = load_coefficients(coefficients_at(given.linearisation, index));
        let decay = base.h * (sigma + from_real(constants.rho));
        let transport = invert_transport(base.stretch * base.w, vec2(base.left_speed, base.right_speed), decay);
        let eliminated = cross_segment(linearise(base, transport, constants, sigma), 0u, index);
        backflow_top = indicator(base.right_speed < 0.0);
        product = wide_times(product, select(from_real(1.0), eliminated, given.is_whole > 0.0));
        let scale = orthonormalise(softness_under(base.stress.w)).inverse_diagonal;
        product = wide_times(product, from_real(1.0 / (scale.x * scale.y * scale.z)));
    }
    let closing = select(from_real(1.0), close_free_columns(backflow_top), given.is_whole > 0.0);
    reply_wide(0u, wide_times(product, times(closing, determinant_of_free_columns())));
}
