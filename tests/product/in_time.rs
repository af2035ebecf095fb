//! Development and recovery, as jobs like the others.

use cryptrod::{Job, Settings};

use crate::sandbox::{Sandbox, assert_near, cells, numbers};

const SNAP: &str = "recovery --k 3000 --phi 0.2 --injury-to 0.5 --injury-factor 2";

#[test]
fn both_jobs_are_sharded_verified_and_drawn() {
    let sandbox = Sandbox::new();
    let jobs = [
        (
            "development --t 1 --shedding c*l --param c=0,0.05",
            "sloughing_rate,settled,length_um",
            "From flat tissue",
        ),
        (
            "recovery --l 2 --t 1 --injury-to 0.1,0.2",
            "distance_max,t_recover,depth_um",
            "after a disturbance",
        ),
    ];
    for (index, (study, columns, title)) in jobs.into_iter().enumerate() {
        let store = format!("{index}.zarr");
        sandbox.run(&format!(
            "sweep {study} --crypt-size 125 --profiles 3 --no-self-check --shard 0/2 -o {store}"
        ));
        sandbox.write("study.toml", sandbox.run(&format!("status {store} --study")).out);
        sandbox.run(&format!("sweep --config study.toml --no-self-check --shard 1/2 -o {store}"));
        let csv = sandbox.exported(&store);
        assert!(columns.split(',').all(|name| cells(&csv, name).len() == 2));
        assert_eq!(cells(&csv, "status"), ["ok", "ok"]);
        sandbox.run(&format!("verify {store} --sample 1"));
        sandbox.run(&format!("plot {store} -o map.svg"));
        assert!(sandbox.read("map.svg").contains(title), "{study}");
    }
}

#[test]
fn a_snap_through_is_an_answer_with_its_time() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("sweep {SNAP} --t 0.1,1 --no-self-check -o snap.csv"));
    let csv = sandbox.read("snap.csv");
    assert_eq!(cells(&csv, "status"), ["ok", "snaps_through"]);
    assert_near(&[cells(&csv, "t_snap")[1].parse().unwrap()], &[0.230], 2e-3);
    sandbox.write("forged.csv", csv.replacen(",0.1,saturating", ",1,saturating", 1));
    assert!(sandbox.exits(1, "verify forged.csv").err.contains("1 of 2 rows disagree"));
    sandbox.write("forged.csv", csv.replace(cells(&csv, "t_snap")[1], "0.25"));
    assert!(sandbox.exits(1, "verify forged.csv").err.contains("in t_snap"));

    let frames = sandbox.exits(1, &format!("solve {SNAP} --t 0.3 --frames 4 --samples 2"));
    assert_near(&numbers(&frames.out, "t"), &[0.0, 0.0, 0.1, 0.1, 0.2, 0.2], 1e-12);
    assert!(frames.err.contains("snaps_through (t_snap = 0.2"), "{}", frames.err);
}

#[test]
fn a_profile_is_given_although_inflow_has_left_a_jump_in_the_foundation() {
    let csv =
        Sandbox::new().run("solve recovery --k 487 --phi 0.92 --sigma-w 0.82 --injury-to 7 --t 0.1").out;
    let empty = |name: &str| cells(&csv, name).iter().filter(|cell| cell.is_empty()).count();
    assert!(empty("nx") == 0 && (1..100).contains(&empty("px")), "{}", empty("px"));
}

#[test]
fn a_treatment_at_a_free_length_is_recorded_verified_and_drawn() {
    let sandbox = Sandbox::new();
    let study =
        "recovery --l 3 --t 1 --growth-time 12 --shed-rate 0.3 --treatment g*(1-kill*between(hours,0,6))";
    sandbox.run(&format!("sweep {study} --param kill=0,1 --no-self-check -o doses.csv"));
    let grown = numbers(&sandbox.read("doses.csv"), "grown");
    assert!((0.5..0.8).contains(&(grown[1] / grown[0])), "{grown:?}");
    assert!(sandbox.run("verify doses.csv").out.contains("2 rows against"));
    sandbox.run(&format!("solve {study} --param kill=1 --frames 3 --samples 21 -o frames.csv"));
    assert!(numbers(&sandbox.read("frames.csv"), "length")[21] < 2.99);
    for name in ["doses", "frames"] {
        sandbox.run(&format!("plot {name}.csv -o {name}.svg"));
    }
    assert!(sandbox.exits(2, "sweep recovery --growth W*origin -o -").err.contains("only --treatment"));
    assert!(
        sandbox.exits(2, "sweep homeostasis --treatment g -o -").err.contains("recovery and development")
    );
    let own = "sweep growth --t 0.1 --growth step*mod*origin*W --param step=1 --param mod=1 --param origin=1";
    sandbox.run(&format!("{own} --no-self-check -o -"));
}

#[test]
fn frames_carry_their_course_and_are_drawn_with_it() {
    let sandbox = Sandbox::new();
    sandbox.run("solve development --t 2 --frames 3 --samples 21 -o growing.csv");
    let csv = sandbox.read("growing.csv");
    assert_near(
        &[numbers(&csv, "depth")[42], numbers(&csv, "length")[42]],
        &[-numbers(&csv, "y")[42], numbers(&csv, "s")[62]],
        1e-3,
    );

    sandbox.run("solve recovery --l 2 --perturb 0.01 --t 1 --frames 3 --samples 21 -o healing.csv");
    let csv = sandbox.read("healing.csv");
    let gap = (numbers(&csv, "y")[0] - numbers(&csv, "y_steady")[0]).abs();
    assert!(gap > 1e-3 && gap <= numbers(&csv, "distance")[0] + 1e-3, "{gap}");

    for (name, words) in
        [("growing", ["depth and length", "time"]), ("healing", ["steady shape", "magnified"])]
    {
        sandbox.run(&format!("plot {name}.csv -o still.svg"));
        assert!(words.iter().all(|word| sandbox.read("still.svg").contains(word)), "{name}");
        assert!(!sandbox.run(&format!("plot {name}.csv -o moving.gif")).err.contains("warning"));
    }
}

#[test]
fn evolve_and_recovery_follow_the_same_law_in_time() {
    let (sandbox, crypt) = (Sandbox::new(), "--l 2 --t 1 --growth W*(1-0.5*min(time,1))");
    let series = sandbox.run(&format!("evolve {crypt} --samples 2")).out;
    assert!(series.starts_with("t,depth,sloughing_rate,distance,grown,shed\n"));
    assert!(numbers(&series, "distance")[0] < 1e-6, "a law in time gets no dent");
    let row = sandbox.run(&format!("sweep recovery {crypt} --no-self-check -o -")).out;
    let rates = numbers(&series, "sloughing_rate");
    assert!(rates[1] < 0.7 * rates[0], "{rates:?}");
    assert_near(&numbers(&row, "sloughing_rate"), &rates[1..], 2e-3);
}

#[test]
fn what_would_do_nothing_is_warned_of() {
    let cases = [
        ("job = 'recovery'", "nothing disturbs"),
        ("job = 'recovery'\ninjury_to = 0.5\ninjury_factor = 1", "nothing disturbs"),
        ("job = 'recovery'\ninjury_to = 50", "the rod ends at 7"),
        ("job = 'recovery'\nperturb = 0.01\ninjury_factor = 2", "no length"),
        ("job = 'development'\nshed_rate = 1\nshedding = 'l / 10'", "--shed-rate is set"),
        ("job = 'development'\nphi = 0\ndelay = [0, 1]", "delay varies"),
        ("job = 'development'\ngrowth = 'W * delay'\nparam.delay = 1", "keeps its default"),
        ("job = 'development'\nshedding = 'l'\nparam.a = 1", "--shedding never uses --param a"),
    ];
    for (text, words) in cases {
        let study = Settings::from_toml(text).unwrap().study().unwrap();
        assert!(
            matches!(study.warnings(), [warning] if warning.contains(words)),
            "{text}: {:?}",
            study.warnings()
        );
    }
    for job in [Job::Development, Job::Recovery] {
        let study = Settings::new(job).or_default_map().study().unwrap();
        assert!(study.axes().count() == 2 && study.warnings().is_empty());
    }
}
