//! What must hold for every declared parameter, so that a new one is tested without being named here.

use cryptrod::{Backend, Engine, Job, Law, Outcome, Parameter, Point, Status, Task};

use crate::sandbox::Sandbox;

/// A point that is quick to solve, and at which every parameter matters.
fn ordinary(job: Job) -> Point {
    use Parameter::*;
    let changes: &[_] = match job {
        Job::Growth => &[(T, 0.5), (K, 10.0), (NStar, -0.05)],
        Job::Development => &[(T, 0.5), (ShedRate, 0.3), (ShedLength, 0.8)],
        Job::Recovery => &[
            (L, 2.0),
            (T, 0.5),
            (Stretchability, 0.004),
            (InjuryFrom, 0.15),
            (InjuryTo, 0.27),
            (InjuryFactor, 2.0),
            (InjuryDuration, 0.45),
            (Perturb, 0.03),
            (ShedRate, 3.0),
        ],
        Job::Morphogenesis => &[(T, 0.5), (Phi, 0.1)],
        _ => &[(L, 2.0), (Stretchability, 0.004), (SigmaRe, 0.5), (SigmaIm, 1.0)],
    };
    changes.iter().fold(Point::defaults(job), |point, &(parameter, value)| point.with(parameter, value))
}

/// `point` with an allowed change of one parameter: by a third of its value, if it can take that.
fn changed(job: Job, point: Point, parameter: Parameter) -> Point {
    let value = point.get(parameter);
    let candidates = [value * 4.0 / 3.0, value + 0.2, value - 2.0, value - 1.0, value + 1.0];
    let is_exact = |new: &f64| *new != value && point.with(parameter, *new).get(parameter) == *new;
    let mut points = candidates.into_iter().filter(is_exact).map(|new| point.with(parameter, new));
    points.find(|point| point.check(job).is_ok()).unwrap()
}

/// The largest difference of any result, in tolerances.
fn distance(task: &Task, a: &Outcome, b: &Outcome) -> f64 {
    assert_eq!((a.status, b.status), (Status::Ok, Status::Ok));
    let gap = |(a, b): (&f64, &f64)| match (a.is_nan(), b.is_nan()) {
        (true, true) => 0.0,
        (false, false) => (a - b).abs() / b.abs().max(1.0) / task.tol,
        _ => f64::INFINITY,
    };
    a.values.iter().zip(&b.values).map(gap).fold(0.0, f64::max)
}

/// Each job and its parameters, with the ordinary point and then one for each parameter.
fn cases() -> impl Iterator<Item = (Task, Vec<Parameter>, Vec<Point>)> {
    let case = |task: Task, used: Vec<Parameter>| {
        let others = used.iter().map(|parameter| changed(task.job, ordinary(task.job), *parameter));
        let points = std::iter::once(ordinary(task.job)).chain(others).collect();
        (task, used, points)
    };
    // A recovery reads its shedding rate only at a free length.
    let mut free = Task::new(Job::Recovery);
    free.growth = free.growth.with_free_length().unwrap();
    let plain = Job::ALL.iter().map(move |&job| {
        let used = Parameter::BUILT_IN.iter().copied().filter(|own| own.is_used_by(job));
        case(Task::new(job), used.filter(|own| (job, *own) != (Job::Recovery, Parameter::ShedRate)).collect())
    });
    plain.chain([case(free, vec![Parameter::ShedRate, Parameter::InjuryTo])])
}

#[test]
fn each_parameter_varied_within_a_batch_gives_what_it_gives_alone() {
    let engine = Engine::open(Backend::Cpu).unwrap();
    for (task, parameters, points) in cases() {
        let together = engine.solve(&task, &points).unwrap();
        for (index, parameter) in parameters.iter().enumerate() {
            let (case, own) = (format!("{parameter:?} of {:?}", task.job), &together[index + 1][0]);
            let alone = &engine.solve(&task, &points[index + 1..][..1]).unwrap()[0][0];
            assert!(distance(&task, own, alone) <= 2.0, "{case} gives {own:?}, but alone {alone:?}");
            assert!(distance(&task, own, &together[0][0]) > 4.0, "{case} changes nothing in the kernels");
        }
    }
}

#[test]
fn each_parameter_has_the_same_effect_in_both_solvers() {
    let [kernels, reference] =
        [Backend::Cpu, Backend::Reference].map(|backend| Engine::open(backend).unwrap());
    for (task, parameters, points) in cases() {
        let [found, right] = [&kernels, &reference].map(|engine| engine.solve(&task, &points[1..]).unwrap());
        // Each may be out by what is promised, which for the determinant is ten tolerances.
        let allowed = if task.job == Job::Determinant { 20.0 } else { 2.0 };
        for ((parameter, found), right) in parameters.iter().zip(found).zip(right) {
            let size = distance(&task, &found[0], &right[0]);
            assert!(size <= allowed, "{parameter:?} of {:?} gives {found:?}, not {right:?}", task.job);
        }
    }
}

#[test]
fn a_job_keeps_its_released_columns_and_gains_one_only_for_what_is_set() {
    let sandbox = Sandbox::new();
    let steady = "k,phi,l,sigma_w,rho,n_star,stretchability,half_width,law,mode";
    let released = [
        (Job::Growth, "k,phi,sigma_w,rho,n_star,stretchability,t,law,g_base".to_owned()),
        (Job::Homeostasis, format!("{steady},depth")),
        (Job::Determinant, format!("{steady},sigma_re,sigma_im,log_abs_det")),
        (
            Job::Morphogenesis,
            "k,phi,sigma_w,rho,n_star,stretchability,half_width,t,imperfection,law,length".into(),
        ),
    ];
    for (job, header) in released {
        let sweep = |flags: &str| {
            sandbox.run(&format!("sweep {} --k 900 {flags} --no-self-check -o -", job.name())).out
        };
        assert!(sweep("").starts_with(&header), "{job:?}");
        let is_optional = |own: &&Parameter| own.is_used_by(job) && !job.parameters().contains(own);
        for parameter in Parameter::BUILT_IN.iter().filter(is_optional) {
            let (name, default) = (parameter.name(), Point::defaults(job).get(*parameter));
            assert_eq!(crate::sandbox::numbers(&sweep(&format!("--{name} {default}")), name), [default]);
        }
    }
}

#[test]
fn help_gives_each_parameter_its_meaning_and_the_defaults_of_its_jobs() {
    assert_eq!(
        Parameter::Phi.help(),
        "Strength of the mechanical feedback [0.75; growth: 10; morphogenesis: 0; development: 0.1]"
    );
    assert_eq!(Parameter::L.help(), "Length of the steady half crypt [7]");
    assert_eq!(Parameter::SigmaRe.help(), "Real part of sigma, for determinant only [0]");
    assert!(Parameter::Law.help().ends_with("linear, threshold, saturating [saturating; growth: threshold]"));
    let help = Sandbox::new().run("sweep --help").out.split_whitespace().collect::<Vec<_>>().join(" ");
    for parameter in Parameter::BUILT_IN {
        assert!(help.contains(&parameter.help()), "{parameter:?}");
    }
}

#[test]
fn the_manual_gives_every_default_of_every_job() {
    let page = include_str!("../../docs/model.md").replace('−', "-").replace('`', "");
    let table = page.lines().skip_while(|line| !line.starts_with("| Flag |"));
    let rows: Vec<Vec<&str>> = table
        .take_while(|line| line.starts_with('|'))
        .map(|line| line.trim_matches('|').split('|').map(str::trim).collect())
        .collect();
    let (header, rows) = (&rows[0], &rows[2..]);
    let flags: Vec<String> = Parameter::BUILT_IN
        .iter()
        .map(|parameter| format!("--{}", parameter.name().replace('_', "-")))
        .collect();
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row[0])), flags, "the table in docs/model.md");
    for &job in Job::ALL {
        let column = header.iter().position(|name| *name == job.name()).expect("a column for each job");
        for (&parameter, row) in Parameter::BUILT_IN.iter().zip(rows) {
            let default = match Point::defaults(job).get(parameter) {
                _ if !parameter.is_used_by(job) => "–".to_owned(),
                code if parameter == Parameter::Law => Law::NAMES[code as usize].to_owned(),
                value => value.to_string(),
            };
            assert_eq!(row[column], default, "{parameter:?} of {job:?} in docs/model.md");
        }
    }
}
