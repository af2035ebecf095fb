// Jacobi's test of a steady crypt on size() segments: with γ and p frozen, the shape is a minimum of the energy if
// the rod has no conjugate point.
// See "Stability" in docs/methods.md.

// uses: stability/frozen steady/equations

struct ElasticArguments {
    state: real,
}

struct ElasticReply {
    conjugate_points: real,
    // The last of the determinants whose signs were watched. It is 0 or not finite if they mean nothing.
    determinant: real,
}

const SCRATCH_QUADS = AFTER_COLUMNS;
const OPERATIONS = 6000u;

fn residual_of(column: u32) -> SegmentResult { return SegmentResult(); }
fn keep_response(index: u32, column: u32, response: Response) {}

fn run() {
    let state = given_elastic_arguments(0u).state;
    var points: real = 0.0;
    // A very short rod is stable, and its determinant is negative.
    var sign: real = -1.0;
    start_columns(0u);
    for (var index = 0u; index < size(); index++) {
        let p = own_model();
        let here = evaluate_in_heap(p, state, index);
        let base = here.base;
        // The present arc length serves as the material coordinate, so γ = 1/α.
        let compliance = select(quad(1.0), base.extension.softness, EXTENDED) / base.stretch;
        let pull = base.h * p.k * select(quad(1.0), base.extension.attachment, EXTENDED);
        _ = cross_segment(Segment(
            base.cos, base.sin, base.h * compliance, p.stretchability * compliance, here.qx, here.qy, base.stress, base.shear, pull, base.h,
        ), 0u, index);
        _ = orthonormalise(softness_under(base.stress.w));
        let crossed = determinant_of_free_columns() * sign < 0.0;
        points += indicator(crossed);
        sign = select(sign, -sign, crossed);
    }
    reply_elastic_reply(0u, ElasticReply(points, determinant_of_free_columns()));
}
