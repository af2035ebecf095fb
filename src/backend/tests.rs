//! Each kernel against its twins, its order of accuracy, and its source on every platform.

use std::mem::offset_of;
use std::sync::{Arc, LazyLock};

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::cpu::Cpu;
use super::dialect::Dialect;
use super::gpu::dispatch::{Allowance, Trip, Workgroup};
use super::gpu::{self, Choice, Gpu, known_answers, typed};
use super::records::*;
use super::sample::{HEAP_QUADS, LARGEST_USABLE, Problem, difference, reply_of};
use super::*;
use crate::model::{GrowthModel, Job, Law, Point};

/// Shared, so that each shader is compiled once.
static GPU: LazyLock<Arc<Gpu>> = LazyLock::new(|| gpu::choose(Choice::Any, &mut drop).unwrap().unwrap());

fn typed_law(text: &str) -> GrowthModel {
    GrowthModel::default().with_expression(text, &[]).unwrap()
}

fn every_step_law() -> GrowthModel {
    let signal = Vec::from_iter((0..20).map(|index| (0.05 * f64::from(index), 1.0 / f64::from(1 + index))));
    typed_law(
        "W * max(cos(s), sin(n)) / sqrt(1 + s) + phi * tanh(min(n - n_star, 0)) + ln(2 + s) * exp(-s) - 0.5",
    )
    .with_signal(&signal)
    .unwrap()
}

fn extended() -> GrowthModel {
    let stiff = GrowthModel::default().with_delay().with_stiffness("1 + 0.5 * abs(s - 0.5)", &[]).unwrap();
    stiff.with_attachment("2 - W", &[]).and_then(|model| model.with_curvature("cos(s)", &[])).unwrap()
}

fn on_gpu(growth: &GrowthModel, precision: Precision) -> Box<dyn Device> {
    GPU.device(growth, precision, 0, Default::default())
}

fn gpu_precisions() -> impl Iterator<Item = Precision> {
    [Precision::F32].into_iter().chain(GPU.has_f64().then_some(Precision::F64))
}

/// Each instruction set, and the GPU if it has this precision.
fn devices(growth: &GrowthModel, precision: Precision) -> Vec<Box<dyn Device>> {
    let gpu = gpu_precisions().find(|own| *own == precision).map(|precision| on_gpu(growth, precision));
    Cpu::available().iter().map(|cpu| cpu.device(growth, precision)).chain(gpu).collect()
}

fn assert_twins(
    mut device: Box<dyn Device>,
    name: &str,
    kernel: Kernel,
    precision: Precision,
    growth: &GrowthModel,
) {
    let problem = |precision| Problem::new(kernel, precision, growth, Default::default());
    let expected =
        problem(Precision::F64).solved_on(&mut *Cpu::best().device(growth, Precision::F64)).unwrap();
    assert!(expected.iter().all(|value| value.abs() < LARGEST_USABLE), "{kernel:?}");
    // The first use of a shader checks it, on the same part of the heap.
    problem(precision).solved_on(&mut *device).unwrap();
    let found = difference(&problem(precision).solved_on(&mut *device).unwrap(), &expected);
    let allowed = if precision == Precision::F32 { 2e-4 } else { 1e-11 };
    assert!(found < allowed, "{name}, {kernel:?}, {precision:?}: {found:e}");
}

#[test]
fn every_shader_agrees_with_its_cpu_twin_in_both_precisions() {
    let (plain, typed) = (GrowthModel::default(), every_step_law());
    for (kernel, precision) in
        Kernel::ALL.into_iter().flat_map(|kernel| gpu_precisions().map(move |own| (kernel, own)))
    {
        assert_twins(on_gpu(&plain, precision), "gpu", kernel, precision, &plain);
    }
    assert_twins(on_gpu(&typed, Precision::F32), "gpu", Kernel::LawProbe, Precision::F32, &typed);
}

#[test]
fn every_simd_level_of_this_machine_gives_the_same_answers() {
    for (cpu, growth) in Cpu::available()
        .iter()
        .flat_map(|cpu| [GrowthModel::default(), every_step_law(), extended()].map(|growth| (cpu, growth)))
    {
        for kernel in Kernel::ALL {
            for precision in [Precision::F32, Precision::F64] {
                assert_twins(cpu.device(&growth, precision), cpu.name(), kernel, precision, &growth);
            }
        }
    }
}

/// Lines on an even mesh, up to t = 1.
fn lines(growth: &GrowthModel, precision: Precision, [cells, steps]: [usize; 2], points: &[Point]) -> Group {
    let run = LineStepsArguments {
        mesh: 0.0,
        parts: 0.0,
        grading: 0.0,
        final_time: 1.0,
        opening: 0.5,
        closing: 1.5,
        focus_at: 0.3,
        focus: 0.5,
    };
    let stages: [&dyn Stage; 3] =
        [&run, &LineSummaryArguments::default(), &LawProbeArguments { samples: (cells + 2) as f64 }];
    let mut group = None;
    for point in points {
        let call =
            Call { size: cells / 4, steps, parameters: &[parameters::of(growth, point)], stages: &stages };
        group
            .get_or_insert_with(|| Group::new(Launch::of(&call, false), float(precision), points.len()))
            .push(&call);
    }
    group.unwrap()
}

fn soft_line() -> Point {
    Point { k: 10.0, phi: 1.0, law: Law::Linear, ..Point::defaults(Job::Growth) }
}

fn solved(device: &mut dyn Device, mut group: Group) -> Group {
    device.run(&mut [&mut group], HEAP_QUADS).unwrap();
    group
}

#[test]
fn each_member_gets_its_own_answer_among_other_sizes() {
    let growth = GrowthModel::default();
    let points = Vec::from_iter((0..64).map(|index| Point { k: 10.0 + f64::from(index), ..soft_line() }));
    for mut device in devices(&growth, Precision::F32) {
        let lanes = device.lanes();
        let shapes = [([12, 8], lanes - 1), ([32, 16], lanes), ([8, 16], 1)];
        let mut groups = shapes.map(|(shape, count)| lines(&growth, Precision::F32, shape, &points[..count]));
        device.run(&mut groups.each_mut(), HEAP_QUADS).unwrap();
        for (group, (shape, count)) in groups.iter().zip(shapes) {
            for member in 0..count {
                let alone =
                    solved(&mut *device, lines(&growth, Precision::F32, shape, &points[member..=member]));
                assert!(alone.reply(0).read::<LineSummaryReply>().is_physical > 0.0);
                assert_eq!(reply_of(group, member), reply_of(&alone, 0), "{shape:?}, member {member}");
            }
        }
    }
}

fn top_stress(group: &Group) -> f64 {
    group.reply(0).read::<LineSummaryReply>().n_top
}

#[test]
fn the_growth_kernel_is_of_second_order_in_space_and_in_time() {
    let growth = GrowthModel::default();
    let mut device = Cpu::best().device(&growth, Precision::F64);
    let mut order = |shapes: [[usize; 2]; 3]| {
        let [coarse, middle, fine] = shapes.map(|shape| {
            top_stress(&solved(&mut *device, lines(&growth, Precision::F64, shape, &[soft_line()])))
        });
        ((coarse - middle) / (middle - fine)).log2()
    };
    let orders =
        [order([32, 64, 128].map(|cells| [cells, 200])), order([64, 128, 256].map(|steps| [32, steps]))];
    assert!(orders.iter().all(|order| (order - 2.0).abs() < 0.1), "{orders:?}");
}

#[test]
fn a_simulation_too_long_for_one_dispatch_is_carried_across_several_beside_a_short_one() {
    let growth = GrowthModel::default();
    let groups =
        || [[512, 1000], [128, 16]].map(|shape| lines(&growth, Precision::F32, shape, &[soft_line()]));
    let mut found = groups();
    on_gpu(&growth, Precision::F32).run(&mut found.each_mut(), HEAP_QUADS).unwrap();
    for (found, twin) in found.iter().zip(groups()) {
        let expected = top_stress(&solved(&mut *Cpu::best().device(&growth, Precision::F32), twin));
        assert!(
            expected < -0.01 && (top_stress(found) - expected).abs() < 1e-4,
            "{} is not {expected}",
            top_stress(found)
        );
    }
}

#[test]
fn a_trip_is_cut_to_fit_the_scratch_buffer_and_the_watchdog() {
    let growth = GrowthModel::default();
    let mut groups: [Group; 200] =
        std::array::from_fn(|_| lines(&growth, Precision::F32, [32, 16], &[soft_line(); 64]));
    let scratch_each = 64 * groups[0].launch.scratch_quads();
    let groups = groups.each_mut();
    let ample = Allowance { scratch_quads: usize::MAX, operations: 1e30, has_signal: false };
    let sizes = |allowance| {
        let trip = Trip::of(&groups, allowance);
        assert!(trip.scratch_quads <= allowance.scratch_quads);
        let steps = trip.dispatches.iter().filter(|dispatch| dispatch.kernel == Kernel::LineSteps);
        (
            Vec::from_iter(steps.map(|dispatch| dispatch.workgroups)),
            trip.dispatches.last().unwrap().submission + 1,
        )
    };
    assert_eq!(sizes(ample), (vec![200], 1));
    assert_eq!(sizes(Allowance { scratch_quads: 150 * scratch_each, ..ample }), (vec![100, 100], 1));
    let operations_each = (64 * 8 * 16 * Kernel::LineSteps.specification().operations) as f64;
    let (parts, submissions) = sizes(Allowance { operations: 110.0 * operations_each, ..ample });
    // Simulations are cut by their steps, so that each dispatch still fills a card.
    assert!(parts == [200, 200] && submissions >= 2, "{parts:?} in {submissions}");
}

/// What the kernels make of a law on a line that has hardly grown, where the stress is nearly zero.
fn probe(
    device: &mut dyn Device,
    growth: &GrowthModel,
    precision: Precision,
    point: &Point,
) -> (LineSummaryReply, Vec<Probe>) {
    let group = solved(device, lines(growth, precision, [32, 8], &[*point]));
    let mut reader = group.reply(0);
    let (summary, LawProbeReply { even, .. }) = (reader.read(), reader.read());
    let each = |Probes { s, stress, g }| {
        (0..4).map(move |index| Probe { s: s[index], stress: stress[index], g: g[index] })
    };
    (summary, even.into_iter().flat_map(each).collect())
}

#[test]
fn the_kernels_law_matches_the_hosts_over_the_whole_range_of_f64() {
    let wide = typed_law(
        "ln(exp(-650 * s) + exp(600 * s)) / 5000 + ln(exp(-700 * s) * (1 + s)) / 5000 + ln(W) / 100",
    );
    for (growth, blend) in [(GrowthModel::default(), 0.6), (every_step_law(), 1.0), (wide, 1.0)] {
        let point = Point { blend, ..soft_line() };
        for mut device in devices(&growth, Precision::F64) {
            let (_, probes) = probe(&mut *device, &growth, Precision::F64, &point);
            assert!(probes.iter().any(|probe| probe.s > 0.8));
            for Probe { s, stress, g } in probes {
                let expected = growth.rate(&point, s, stress).g;
                assert!((g - expected).abs() < 1e-12, "at {s}: {g} is not {expected}");
            }
        }
    }
}

#[test]
fn a_law_that_leaves_its_domain_is_flagged_without_relying_on_nan() {
    // On a GPU, min and max may drop a NaN, and a compiler may assume that there is none.
    for law in ["min(sqrt(s - 0.5), 0.1)", "max(ln(s - 0.5), 0)"] {
        let growth = typed_law(law);
        assert!(typed::wgsl(&growth).rate.unwrap().contains("NOT_FINITE"));
        for mut device in devices(&growth, Precision::F32) {
            let sum = probe(&mut *device, &growth, Precision::F32, &soft_line()).0.rate_sum;
            assert!(sum.is_nan() || sum >= LARGEST_USABLE, "{law}: {sum}");
        }
    }
}

#[test]
fn no_shader_tests_a_number_against_itself() {
    for kernel in Kernel::ALL {
        let module =
            naga::front::wgsl::parse_str(&(Dialect::default().prelude() + kernel.specification().source))
                .unwrap();
        for (_, function) in module.functions.iter() {
            for (_, expression) in function.expressions.iter() {
                use naga::BinaryOperator::{Equal, NotEqual};
                let tests_for_nan = matches!(expression, naga::Expression::Binary { op: Equal | NotEqual, left, right } if left == right);
                assert!(!tests_for_nan, "{kernel:?}, {:?}", function.name);
            }
        }
    }
}

#[test]
fn a_shader_that_gives_other_numbers_fails_its_known_answer_check() {
    let growth = GrowthModel::default();
    let check = |error: f32| {
        let mut twin = Cpu::best().device(&growth, Precision::F32);
        let mut shader = |group: &mut Group| {
            twin.run(&mut [&mut *group], HEAP_QUADS)?;
            if group.launch.kernels().any(|kernel| kernel == Kernel::Shoot) {
                group.quads.view_mut::<f32>()[1] += error;
            }
            Ok(())
        };
        known_answers::check(Kernel::Shoot, Precision::F32, &growth, Default::default(), &mut shader)
    };
    assert!(check(0.0).is_ok());
    for error in [1e3, f32::NAN] {
        let message = check(error).unwrap_err().to_string();
        assert!(message.contains("known-answer"), "{message}");
    }
}

#[test]
fn every_shader_translates_to_spirv_hlsl_and_msl() {
    let typed = typed::wgsl(&every_step_law().with_stiffness("1 + sqrt(abs(s - 1))", &[]).unwrap());
    let dialects = [
        Dialect::default(),
        Dialect { double: true, ..Dialect::default() },
        Dialect { typed, measured_signal: true, extended: true, ..Dialect::default() },
    ];
    for (kernel, dialect) in
        Kernel::ALL.into_iter().flat_map(|kernel| dialects.iter().map(move |dialect| (kernel, dialect)))
    {
        let untyped = Dialect { typed: Default::default(), ..dialect.clone() };
        let dialect = if kernel.specification().reads_law { dialect } else { &untyped };
        let module =
            naga::front::wgsl::parse_str(&(dialect.prelude() + kernel.specification().source)).unwrap();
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
fn a_workgroup_is_laid_out_as_the_shaders_read_it() {
    let module =
        naga::front::wgsl::parse_str(&(Dialect::default().prelude() + Kernel::Upload.specification().source))
            .unwrap();
    let workgroup = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some("Workgroup")).unwrap().1;
    let naga::TypeInner::Struct { members, span } = &workgroup.inner else { panic!("Workgroup is a struct") };
    macro_rules! offsets {
        ($($field:ident)*) => { [$((stringify!($field), offset_of!(Workgroup, $field))),*] };
    }
    let expected = offsets!(size steps first_item end_item members parameters_at arguments_at argument_stride reply_at
        reply_stride scratch_at cut_short_at zero);
    let found = Vec::from_iter(
        members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize)),
    );
    assert_eq!(found, expected);
    assert_eq!(*span as usize, size_of::<Workgroup>());
}
