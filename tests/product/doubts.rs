//! Input that could be taken for something else.

use cryptrod::{Job, Settings, Study, TableSource};

use crate::sandbox::{Sandbox, assert_near, cells, numbers};

fn warns(settings: Settings, words: &str) -> bool {
    settings.study().unwrap().warnings().iter().any(|warning| warning.contains(words))
}

fn crypt() -> Settings {
    Settings::new(Job::Homeostasis)
}

fn study_of(points: &str) -> Study {
    let (sandbox, mut settings) = (Sandbox::new(), crypt());
    sandbox.write("points.csv", points);
    settings.points = Some(TableSource::File(sandbox.path("points.csv")));
    settings.study().unwrap()
}

fn stiffnesses(points: &str) -> Vec<f64> {
    study_of(points).points(0..9).iter().map(|point| point.k).collect()
}

#[test]
fn a_row_whose_label_starts_like_a_comment_is_kept_and_a_comment_is_not() {
    let all = [
        "id,k\n#1,1000\n#2,2000\nctrl,3000\n",
        "id\tk\n%a\t1000\n\"# 2\"\t2000\n//c\t3000\n",
        "id k\n#1 1000\n#2 2000\n#3 3000",
    ];
    all.iter().for_each(|table| assert_eq!(stiffnesses(table), [1000.0, 2000.0, 3000.0], "{table}"));
    let one =
        ["k,id\n#1000,a\n3000,b\n", "id,k\n# a,1000\n#the rest, later\nb,3000\n", "id,k\n#id,k\nb,3000\n"];
    one.iter().for_each(|table| assert_eq!(stiffnesses(table), [3000.0], "{table}"));
    for table in [all[0], one[1]] {
        assert!(study_of(table).warnings().iter().any(|warning| warning.contains("line 2")));
    }
}

#[test]
fn a_row_of_totals_is_warned_of() {
    let study = study_of("id,k\na,10\nb,20\nTotal,30\n");
    assert!(study.warnings().iter().any(|warning| warning.contains("line 4 is labelled 'Total'")));
}

#[test]
fn a_table_from_r_is_read_with_its_row_names() {
    let tables = [
        "\"k\" \"phi\"\n\"1\" 1000 0.5\n\"2\" 2000 0.25\n",
        "\"k\"\n\"7\" 1000\n\"9\" 2000\n",
        "\"id\" \"k\"\n\"1\" \"m 1\" 1000\n\"2\" \"m 2\" 2000\n",
        "k\tphi\n1\t1000\t0.5\n2\t2000\t0.25\n",
        "\"k\",\"phi\"\n\"a\",1000,0.5\n\"b\",2000,0.25\n",
        "\"\",\"k\"\n\"a\",1000\n\"b\",2000\n",
    ];
    tables.iter().for_each(|table| assert_eq!(stiffnesses(table), [1000.0, 2000.0], "{table}"));
    let sandbox = Sandbox::new();
    sandbox.write("r.txt", tables[4]);
    assert_eq!(cells(&sandbox.run("sweep growth --t 0 --points r.txt --out -").out, "row_name"), ["a", "b"]);
}

#[test]
fn a_capital_l_is_the_half_width() {
    let from_file = Settings::from_toml("job = 'homeostasis'\nL = 2").unwrap().study().unwrap();
    for (study, sizes, is_warned_of) in [
        (study_of("K,L\n100,2\n"), (7.0, 2.0), true),
        (from_file, (7.0, 2.0), true),
        (study_of("l,L\n5,2\n"), (5.0, 2.0), false),
        (study_of("L,HALF_WIDTH\n5,2\n"), (5.0, 2.0), false),
    ] {
        let point = study.single_point().unwrap();
        assert_eq!(((point.l, point.half_width), !study.warnings().is_empty()), (sizes, is_warned_of));
    }
    let refusal = Settings::from_toml("job = 'homeostasis'\nL = 8").unwrap().study().unwrap_err();
    assert!(refusal.to_string().contains("L is read as half_width"), "{refusal}");
}

#[test]
fn a_signal_in_micrometres_is_converted_if_it_says_so_and_warned_of_if_not() {
    let sandbox = Sandbox::new();
    let sweep = |header: &str, flags: &str| {
        sandbox.write("wnt.csv", format!("{header},W\n0,1\n25,0.5\n50,0.1\n100,0\n"));
        sandbox.run(&format!("sweep growth --t 0 --wnt wnt.csv {flags} --out map.csv")).err
    };
    for header in ["s (µm)", "s_um", "S [μm]", "Distance (microns)"] {
        assert!(!sweep(header, "").contains("barely"));
        assert!(sandbox.read("map.study.toml").contains("[0.2, 0.5]"), "{header}");
    }
    sweep("s_um", "--crypt-size 100");
    assert!(sandbox.read("map.study.toml").contains("[0.25, 0.5]"));
    assert!(sweep("s", "").contains("barely falls"));
}

#[test]
fn a_list_that_looks_like_one_number_or_repeats_a_value_is_warned_of() {
    for (values, number) in
        [("1,000", "1000"), ("2,500", "2500"), ("1,000,000", "1000000"), ("0,75", "0.75"), ("1,05", "1.05")]
    {
        assert!(warns(crypt().with("k", values), &format!("write it as {number}")), "{values}");
    }
    for values in ["100,100,200", "lin:5:5:3", "1,2,1"] {
        assert!(warns(crypt().with("k", values), "repeats"), "{values}");
    }
    for values in ["100,200", "50,100", "0,5", "0,100", "1, 500", "1,10,100", "0.5,100"] {
        assert!(!warns(crypt().with("k", values), ""), "{values}");
    }
    assert!(!warns(Settings::from_toml("job = 'growth'\nk = [1, 500]").unwrap(), ""));
}

#[test]
fn an_axis_that_the_law_never_uses_is_warned_of() {
    let typed = |law: &str, name: &str| {
        let mut settings = crypt().with(name, "0.5,1");
        settings.growth = Some(law.into());
        warns(settings, &format!("{name} varies"))
    };
    assert!(typed("2*W", "phi") && typed("W+phi*n", "n_star") && typed("exp(-s)", "sigma_w"));
    assert!(!typed("W+phi*n", "phi") && !typed("2*W", "sigma_w") && !typed("2*W", "k"));
    let measured = Settings::from_toml("job = 'growth'\nsigma_w = [1, 2]\nwnt = [[0, 1], [1, 0]]").unwrap();
    assert!(
        warns(measured, "sigma_w varies")
            && warns(crypt().with("phi", "0").with("n_star", "-1,-2"), "n_star varies")
    );
}

#[test]
fn a_no_break_space_in_a_study_file_is_a_space() {
    let study =
        Settings::from_toml("job\u{a0}=\u{a0}'growth'\n\u{a0}k = 5\u{200b}\n").unwrap().study().unwrap();
    assert_eq!(study.single_point().unwrap().k, 5.0);
    let refusal = Settings::from_toml("k = 1\u{a0}000").unwrap_err().to_string();
    assert!(refusal.contains("no-break space") && !refusal.contains("quotes"), "{refusal}");
}

#[test]
fn a_sweep_takes_real_units() {
    let csv = Sandbox::new().run("sweep homeostasis --l 4 --crypt-size 250 --cell-height 30 --out -").out;
    assert_near(&numbers(&csv, "k"), &[1736.111], 1e-6);
}

#[test]
fn checks_say_what_they_found() {
    let sandbox = Sandbox::new();
    let report = sandbox.run("sweep morphogenesis --t 0 --out map.csv").err;
    assert!(report.contains("1 row against") && !report.contains("NaN"), "{report}");
    assert!(sandbox.run("verify map.csv").out.contains("Passed"));
    let report = sandbox.run("sweep growth --t 0.1 --no-self-check --out -").err;
    assert!(report.contains("Self-check: left out") && !report.contains("reference path"), "{report}");
}

#[test]
fn a_table_too_long_to_plot_is_refused_before_it_is_parsed() {
    let sandbox = Sandbox::new();
    // The size and the first rows tell. The rest is a hole, which is not text and would be refused as such.
    sandbox.write("map.csv", format!("k,depth\n{}", "1,2\n".repeat(1 << 21)));
    std::fs::File::options().write(true).open(sandbox.path("map.csv")).unwrap().set_len(1 << 30).unwrap();
    sandbox.refuses("plot map.csv", &["over 50000000 rows"]);
}

#[test]
fn a_noisy_signal_draws_the_advice_to_smooth_it() {
    let sandbox = Sandbox::new();
    for (noise, is_noisy) in [(0.0, false), (0.01, true)] {
        let row = |index: i32| {
            let s = 1e-3 * f64::from(index);
            format!("{s},{}\n", (-(s / 0.24).powi(2)).exp() + noise * f64::from(index * index % 7))
        };
        sandbox.write("wnt.csv", format!("s,W\n{}", String::from_iter((0..1000).map(row))));
        let mut settings = crypt();
        settings.wnt = Some(TableSource::File(sandbox.path("wnt.csv")));
        assert_eq!(warns(settings, "smooth the signal"), is_noisy);
    }
}
