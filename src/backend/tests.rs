//! Each kernel against its twins, its order of accuracy, and its source on every platform.

use std::mem::offset_of;

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::cpu::{Cpu, Sampled};
use super::gpu::submission::Shape;
use super::gpu::{Gpu, known_answers, session, typed};
use super::sample::Problem;
use super::sources::Dialect;
use super::*;
use crate::model::{GrowthModel, Job, Law, Point};

const EVERY_STEP: &str =
    "W * max(cos(s), sin(n)) / sqrt(1 + s) + phi * tanh(min(n - n_star, 0)) + ln(2 + s) * exp(-s) - 0.5";

fn every_step_law() -> GrowthModel {
    let signal: Vec<(f64, f64)> =
        (0..20).map(|place| (0.05 * f64::from(place), 1.0 / f64::from(1 + place))).collect();
    GrowthModel::default().with_expression(EVERY_STEP, &[]).unwrap().with_signal(&signal).unwrap()
}

fn on_cpu(problem: &Problem, growth: &GrowthModel) -> Vec<Quad> {
    problem.solved(&mut *Cpu::best().device(growth)).unwrap()
}

fn assert_twins(
    mut device: Box<dyn Device>,
    name: &str,
    kernel: Kernel,
    precision: Precision,
    growth: &GrowthModel,
) {
    let problem = |precision| Problem::new(kernel, precision, growth, Default::default());
    let expected = on_cpu(&problem(Precision::F64), growth);
    assert!(expected.as_flattened().iter().all(|value| value.is_finite()), "{kernel:?}");
    // More members than fill a workgroup or a block.
    let groups = problem(precision).run(&mut *device, 67).unwrap();
    assert_eq!(groups.iter().map(Group::len).sum::<usize>(), 67);
    for found in groups.iter().flat_map(|group| (0..group.len()).map(|member| group.output(member))) {
        let difference = sample::difference(&found, &expected);
        let allowed = if precision == Precision::F32 { 2e-4 } else { 1e-11 };
        assert!(difference < allowed, "{name}, {kernel:?}, {precision:?}: {difference:e}");
    }
}

/// The GPU, and each instruction set.
fn devices(growth: &GrowthModel) -> Vec<Box<dyn Device>> {
    Cpu::available()
        .iter()
        .map(|cpu| cpu.device(growth))
        .chain([Gpu::open().unwrap().device(growth)])
        .collect()
}

#[test]
fn each_member_gets_its_own_answer_among_other_shapes_and_shared_bodies() {
    let growth = GrowthModel::default();
    let sample = Problem::new(Kernel::Determinant, Precision::F32, &growth, Default::default());
    let bodies = [1.0, 1.01].map(|scale| {
        std::rc::Rc::new(Vec::from_iter(sample.body.iter().map(|quad| quad.map(|value| scale * value))))
    });
    let member = |size: usize, place: usize| {
        let header =
            Header::new(&growth, &Point::defaults(Job::Homeostasis), [0.1 * place as f64, 1.0, 0.0, 0.0]);
        (Launch { size, ..sample.launch }, header, &bodies[place / 3 % 2])
    };
    for mut device in devices(&growth) {
        let lanes = device.lanes(Precision::F32);
        let group = |(size, count): (usize, usize)| {
            let mut group = Group::new(member(size, 0).0, lanes);
            (0..count)
                .map(|place| member(size, place))
                .for_each(|(_, header, body)| group.push_sharing(&header, body));
            group
        };
        let mut groups = [(5, lanes - 1), (8, lanes), (3, 1)].map(group);
        device.run(&mut groups.each_mut()).unwrap();
        for (group, place) in
            groups.iter().flat_map(|group| (0..group.len()).map(move |place| (group, place)))
        {
            let (launch, header, body) = member(group.launch.size, place);
            let alone = Problem { launch, header, body: body.to_vec() }.solved(&mut *device).unwrap();
            assert!(alone[0][0].is_finite() && group.output(place) == alone, "{launch:?}, member {place}");
        }
    }
}

#[test]
fn a_submission_takes_the_groups_that_fit_its_time_and_its_buffers() {
    let problem = Problem::new(Kernel::Shoot, Precision::F32, &GrowthModel::default(), Default::default());
    let mut groups: [Group; 10] = std::array::from_fn(|_| problem.group(64));
    let (groups, limits) = (groups.each_mut(), wgpu::Limits::downlevel_defaults());
    let work_each = 64.0 * 8.0 * 2.0;
    assert_eq!(session::next_submission(&groups, 1e9, &limits), 10);
    assert_eq!(session::next_submission(&groups, 3.5 * work_each, &limits), 3);
    assert_eq!(session::next_submission(&groups, 1.0, &limits), 1);
    let scratch_bytes = 64 * 32 * 8 * 16;
    let small = wgpu::Limits { max_storage_buffer_binding_size: 4 * scratch_bytes, ..limits };
    assert_eq!(session::next_submission(&groups, 1e9, &small), 4);
}

#[test]
fn the_sampler_matches_the_plain_law_at_any_number_of_places() {
    let point = Point { blend: 0.6, ..Point::defaults(Job::Homeostasis) };
    for (cpu, growth) in
        Cpu::available().iter().flat_map(|cpu| [(cpu, GrowthModel::default()), (cpu, every_step_law())])
    {
        let sampler = cpu.sampler(&growth);
        for count in [1, 3, 16, 17, 70] {
            let s = Vec::from_iter((0..count).map(|place| 0.013 * place as f64));
            let n = Vec::from_iter(s.iter().map(|s| 9.0 * s - 6.0));
            let [mut rates, mut slopes, mut wnt, mut cos, mut sin] = [0; 5].map(|_| vec![f64::NAN; count]);
            let mut switches = vec![f64::NAN; count * growth.expression().map_or(0, |law| law.kinks.len())];
            sampler.law(
                &point,
                [&s, &n],
                Sampled { rates: &mut rates, slopes: &mut slopes, switches: &mut switches },
            );
            sampler.signal(&point, &s, &mut wnt);
            sampler.directions(&n, [&mut cos, &mut sin]);
            for place in 0..count {
                let (s, n) = (s[place], n[place]);
                let rate = growth.rate(&point, s, n);
                let typed = switches
                    .chunks(count)
                    .enumerate()
                    .map(|(which, list)| (list[place], growth.typed_switch(&point, which, s, n)));
                let plain = [
                    (rates[place], rate.g),
                    (slopes[place], rate.slope),
                    (wnt[place], growth.wnt(&point, s)),
                    (cos[place], n.cos()),
                    (sin[place], n.sin()),
                ];
                for (found, expected) in typed.chain(plain) {
                    assert!(
                        (found - expected).abs() < 1e-12,
                        "{}, {place} of {count}: {found} is not {expected}",
                        cpu.name
                    );
                }
            }
        }
    }
}

#[test]
fn every_shader_agrees_with_its_cpu_twin_in_both_precisions() {
    let gpu = Gpu::open().unwrap();
    let twins = |kernel, precision, growth: &GrowthModel| {
        assert_twins(gpu.device(growth), "gpu", kernel, precision, growth)
    };
    for kernel in Kernel::ALL {
        twins(kernel, Precision::F32, &GrowthModel::default());
        if gpu.has_f64() {
            twins(kernel, Precision::F64, &GrowthModel::default());
        }
    }
    twins(Kernel::Stages, Precision::F32, &every_step_law());
}

#[test]
fn every_simd_level_of_this_machine_gives_the_same_answers() {
    for cpu in Cpu::available() {
        for (kernel, growth) in Kernel::ALL
            .into_iter()
            .flat_map(|kernel| [(kernel, GrowthModel::default()), (kernel, every_step_law())])
        {
            assert_twins(cpu.device(&growth), cpu.name, kernel, Precision::F32, &growth);
            assert_twins(cpu.device(&growth), cpu.name, kernel, Precision::F64, &growth);
        }
    }
}

#[test]
fn a_typed_law_has_the_whole_range_of_f64() {
    let text = "ln(exp(-140 * n) + exp(100 * n)) / 500 + ln(exp(130 * n) * (1 + s)) / 500 + ln(W) / 100";
    let growth = GrowthModel::default().with_expression(text, &[]).unwrap();
    let (point, sampler) = (Point::defaults(Job::Homeostasis), Cpu::best().sampler(&growth));
    let n = Vec::from_iter((-50..=54).map(|place| 0.1 * f64::from(place)).chain([-5.1, 7.2, f64::NAN]));
    let s = Vec::from_iter(n.iter().map(|n| n.abs()));
    let mut rates = vec![0.0; n.len()];
    sampler.law(&point, [&s, &n], Sampled { rates: &mut rates, ..Sampled::default() });
    for ((s, n), found) in s.iter().zip(&n).zip(rates) {
        let expected = growth.rate(&point, *s, *n).g;
        assert!(
            if expected.is_finite() { (found - expected).abs() < 1e-13 } else { !found.is_finite() },
            "{n}: {found} is not {expected}"
        );
    }
    let gpu = Gpu::open().unwrap();
    if gpu.has_f64() {
        assert_twins(gpu.device(&growth), "gpu", Kernel::Stages, Precision::F64, &growth);
    }
}

#[test]
fn the_kernels_own_functions_match_the_hosts() {
    for growth in [GrowthModel::default(), every_step_law()] {
        let problem = Problem::new(Kernel::Stages, Precision::F64, &growth, Default::default());
        let point = Point { k: 100.0, l: 1.2, ..Point::defaults(Job::Homeostasis) };
        let output = on_cpu(&problem, &growth);
        for segment in 0..problem.launch.size {
            let (h, theta, n) = (
                problem.body[4 * segment + 1][3],
                problem.body[4 * segment + 2][1],
                problem.body[4 * segment + 3][1],
            );
            let rate = growth.rate(&point, h * (segment as f64 + 0.330_009_478_207_571_87), n);
            let stretch = 1.0 + point.stretchability * n;
            let w_by_stress = (rate.slope - point.stretchability * rate.g / stretch) / stretch;
            for (quad, expected) in [(0, theta.cos()), (1, theta.sin()), (7, w_by_stress)] {
                assert!(
                    (output[12 * segment + quad][1] - expected).abs() < 1e-12,
                    "segment {segment}, quad {quad}"
                );
            }
        }
    }
}

#[test]
fn a_shader_that_gives_other_numbers_fails_its_known_answer_check() {
    let growth = GrowthModel::default();
    let like = Problem::new(Kernel::Shoot, Precision::F32, &growth, Default::default()).group(1);
    let shader = |error: f32| {
        let growth = &growth;
        move |group: &mut Group| {
            Cpu::best().device(growth).run(&mut [group])?;
            group.quads.overwrite::<[f32; 4]>(group.launch.output_quads())[2][1] += error;
            Ok(())
        }
    };
    assert!(known_answers::check(&like, &growth, shader(0.0)).is_ok());
    for error in [0.1, f32::NAN] {
        let message = known_answers::check(&like, &growth, shader(error)).unwrap_err().to_string();
        assert!(message.contains("known-answer"), "{message}");
    }
}

/// A line on an even mesh.
fn even_line(precision: Precision, cells: usize, steps: usize) -> Problem {
    let point = Point { k: 10.0, phi: 1.0, law: Law::Linear, ..Point::defaults(Job::Growth) };
    Problem {
        launch: Launch { kernel: Kernel::Growth, precision, size: cells / 4, steps },
        header: Header::new(&GrowthModel::default(), &point, [1.0, 0.5, 0.0, 0.0]),
        body: vec![[1.0 / cells as f64; 4]; cells / 4],
    }
}

fn top_stretch(output: Vec<Quad>) -> f64 {
    output[output.len() - 2][3]
}

#[test]
fn the_growth_kernel_is_of_second_order_in_space_and_in_time() {
    let order = |values: [f64; 3]| ((values[0] - values[1]) / (values[1] - values[2])).log2();
    let grown =
        |cells, steps| top_stretch(on_cpu(&even_line(Precision::F64, cells, steps), &GrowthModel::default()));
    let in_space = order([32, 64, 128].map(|cells| grown(cells, 200)));
    let in_time = order([64, 128, 256].map(|steps| grown(32, steps)));
    assert!((in_space - 2.0).abs() < 0.1 && (in_time - 2.0).abs() < 0.1, "{in_space}, {in_time}");
}

#[test]
fn a_simulation_too_long_for_one_dispatch_is_carried_across_several_beside_a_short_one() {
    let growth = GrowthModel::default();
    let mut gpu = Gpu::open().unwrap().device(&growth);
    let problems = [(512, 1000), (128, 16)].map(|(cells, steps)| even_line(Precision::F32, cells, steps));
    // Submissions grow as they prove quick, until both fit one.
    for _ in 0..6 {
        let mut groups = problems.each_ref().map(|problem| problem.group(1));
        gpu.run(&mut groups.each_mut()).unwrap();
        for (group, problem) in groups.iter().zip(&problems) {
            let [found, expected] = [group.output(0), on_cpu(problem, &growth)].map(top_stretch);
            assert!((found - expected).abs() < 1e-4, "{found} is not {expected}");
        }
    }
}

#[test]
fn every_shader_translates_to_spirv_hlsl_and_msl() {
    let typed_law = every_step_law().expression().map(typed::wgsl);
    let dialects = [
        Dialect::default(),
        Dialect { double: true, ..Dialect::default() },
        Dialect { typed_law, measured_signal: true, own_rows: 24, double: false },
    ];
    for (kernel, dialect) in
        Kernel::ALL.into_iter().flat_map(|kernel| dialects.iter().map(move |dialect| (kernel, dialect)))
    {
        let module = naga::front::wgsl::parse_str(&kernel.source(dialect)).unwrap();
        let capabilities = if dialect.double { Capabilities::FLOAT64 } else { Capabilities::empty() };
        let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module).unwrap();
        assert!(!spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap().is_empty());
        let mut text = String::new();
        hlsl::Writer::new(&mut text, &hlsl::Options::default(), &hlsl::PipelineOptions::default())
            .write(&module, &info, None)
            .unwrap();
        assert!(text.contains("numthreads(64"));
        // Metal has no f64.
        if !dialect.double {
            let (text, _) =
                msl::write_string(&module, &info, &msl::Options::default(), &msl::PipelineOptions::default())
                    .unwrap();
            assert!(text.contains("kernel void"));
        }
    }
}

#[test]
fn the_shape_is_laid_out_as_the_shaders_read_it() {
    let module = naga::front::wgsl::parse_str(&Kernel::Growth.source(&Dialect::default())).unwrap();
    let shape = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some("Shape")).unwrap().1;
    let naga::TypeInner::Struct { members, span } = &shape.inner else { panic!("Shape is a struct") };
    macro_rules! offsets {
        ($($field:ident),*) => { [$((stringify!($field), offset_of!(Shape, $field))),*] };
    }
    let expected = offsets!(
        size,
        steps,
        first_pass,
        end_pass,
        members,
        input_at,
        output_at,
        output_quads,
        scratch_at,
        signal_pieces,
        two
    );
    let found: Vec<_> =
        members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize)).collect();
    assert_eq!(found, expected);
    assert_eq!(*span as usize, size_of::<Shape>());
}
