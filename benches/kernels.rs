//! Criterion benchmarks: each kernel on each backend, and the machine's peak arithmetic rate.

use std::hint::black_box;

use cpu_time::ProcessTime;
use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use cryptrod::{Backend, Engine, Precision};
use fearless_simd::{Level, Simd, dispatch, prelude::*};

const MEMBERS: usize = 1024;

fn kernels(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("kernel");
    group.throughput(Throughput::Elements(MEMBERS as u64)).sample_size(10);
    for (backend, precision, label) in [
        (Backend::Cpu, Precision::F32, "cpu-f32"),
        (Backend::Cpu, Precision::F64, "cpu-f64"),
        (Backend::Gpu, Precision::F32, "gpu-f32"),
    ] {
        let engine = match Engine::open(backend) {
            Ok(engine) => engine.with_precision(precision),
            Err(error) => {
                eprintln!("{label} is left out: {error}");
                continue;
            }
        };
        eprintln!("{label} is {}", engine.description());
        for kernel in ["line_steps", "shoot", "plan", "coefficients", "complex_determinant", "time_step"] {
            let run = || engine.exercise_kernel(kernel, MEMBERS).expect("the kernel runs");
            group.bench_function(format!("{kernel}/{label}"), |bencher| {
                // A software adapter works on other threads, and a real one uses no CPU time.
                if backend == Backend::Gpu {
                    return bencher.iter(run);
                }
                bencher.iter_custom(|count| {
                    let started = ProcessTime::now();
                    (0..count).for_each(|_| run());
                    started.elapsed()
                });
            });
        }
    }
}

/// Independent chains of fused multiply-adds, enough to hide their latency. Returns the operations done.
#[inline(always)]
fn multiply_add<S: Simd>(simd: S) -> u64 {
    const ROUNDS: u64 = 100_000;
    let factor = S::f32s::splat(simd, black_box(0.5));
    let mut chains = black_box([factor; 12]);
    for _ in 0..ROUNDS {
        for chain in &mut chains {
            *chain = chain.mul_add(factor, factor);
        }
    }
    2 * ROUNDS * (black_box(chains).len() * S::f32s::LEN) as u64
}

fn peak(criterion: &mut Criterion) {
    let run = || dispatch!(Level::new(), simd => multiply_add(simd));
    criterion
        .benchmark_group("peak")
        .throughput(Throughput::Elements(run()))
        .bench_function("f32", |bencher| bencher.iter(run));
}

criterion_group!(benches, kernels, peak);
criterion_main!(benches);
