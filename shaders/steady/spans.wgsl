// What the kernels that survey a steady crypt keep of each segment, beside its five samples.

// uses: common/polynomial common/samples steady/state

struct Flux {
    w: real,
    // How many times too much growth the segment misses.
    excess: real,
    // n/(E·α) and K/E, which set the length of bending waves.
    load: real, // extended
    support: real, // extended
}

const SPAN_QUADS = POLYNOMIAL_QUADS + FLUX_QUADS;
// The planner's own lists follow the spans.
const PLANNER_QUADS_PER_NODE = 2u;
const SCRATCH_QUADS_PER_SIZE = 5u * SAMPLE_QUADS + SPAN_QUADS + PLANNER_QUADS_PER_NODE;
const SCRATCH_QUADS = SAMPLES_AT + SCRATCH_QUADS_PER_SIZE;

fn sample_count() -> u32 { return 5u * size() + 1u; }
fn node_sample(node: u32) -> Sample { return get_sample(5u * node); }
fn span_at(segment: u32) -> u32 { return SAMPLES_AT + sample_count() + segment * SPAN_QUADS; }
fn segment_curve(segment: u32) -> Polynomial { return recall_polynomial(span_at(segment)); }
fn stress_curve(interval: u32) -> Polynomial { return segment_curve(interval / 5u); }
fn get_flux(node: u32) -> Flux { return recall_flux(span_at(node) + POLYNOMIAL_QUADS); }
fn set_flux(node: u32, flux: Flux) { remember_flux(span_at(node) + POLYNOMIAL_QUADS, flux); }

struct StageSamples {
    stress: quad,
    g: quad,
}

fn stage_samples(segment: u32) -> StageSamples {
    let a = get_sample(5u * segment + 1u);
    let b = get_sample(5u * segment + 2u);
    let c = get_sample(5u * segment + 3u);
    let d = get_sample(5u * segment + 4u);
    return StageSamples(quad(a.stress, b.stress, c.stress, d.stress), quad(a.g, b.g, c.g, d.g));
}
