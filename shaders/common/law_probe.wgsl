// Replies with some of a survey's samples, so that the host can check g at them in f64. A typed law can leave the
// range of f32 or cancel its digits, and no comparison of meshes would show that.
// See "Typed laws and measured signals" in docs/methods.md.

// uses: common/samples

struct LawProbeArguments {
    samples: real,
}

struct LawProbeReply {
    // At the least and the greatest stress and g.
    extreme: Probes,
    // Evenly among the samples, from the first to the last.
    even: array<Probes, 3>,
}

const OPERATIONS = 100u;

fn taking(probes: Probes, sample: Sample, is_taken: vec4<bool>) -> Probes {
    return Probes(select(probes.s, quad(sample.s), is_taken), select(probes.stress, quad(sample.stress), is_taken), select(probes.g, quad(sample.g), is_taken));
}

fn run() {
    let samples = given_law_probe_arguments(0u).samples;
    let spacing = (samples - 1.0) * (1.0 / 11.0);
    let places = quad(0.0, 1.0, 2.0, 3.0);
    let first = get_sample(0u);
    var extreme = Probes(quad(first.s), quad(first.stress), quad(first.g));
    var low = extreme;
    var middle = extreme;
    var high = extreme;
    for (var index = 1u; any_lane(real(index) < samples); index++) {
        let sample = get_sample(index);
        let here = quad(real(index));
        extreme = taking(extreme, sample, vec4(
            (sample.stress < extreme.stress.x), (sample.stress > extreme.stress.y), (sample.g < extreme.g.z), (sample.g > extreme.g.w),
        ));
        low = taking(low, sample, round(spacing * places) == here);
        middle = taking(middle, sample, round(spacing * (places + 4.0)) == here);
        high = taking(high, sample, round(spacing * (places + 8.0)) == here);
    }
    reply_law_probe_reply(0u, LawProbeReply(extreme, array(low, middle, high)));
}
