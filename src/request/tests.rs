use super::*;
use crate::{Job, Wording};

fn request(json: &str) -> Request {
    serde_json::from_str(json).unwrap()
}

const SWEEP: &str = r#"{"command": "sweep", "job": "homeostasis", "stability": true, "k": "log:100:5000:4", "n_star": -2,
    "l": [4, 7], "growth": "W * lambda + out", "param": {"out": [0, 0.1], "lambda": 1}, "crypt_size": 100, "at": [0.5]}"#;

#[test]
fn a_request_is_the_same_study_after_serde_and_after_a_study_file() {
    let request = request(SWEEP);
    let study = |settings: &Settings| settings.study().unwrap().to_toml().to_owned();
    let from_json: Request = serde_json::from_str(&serde_json::to_string(&request).unwrap()).unwrap();
    let from_file = Settings::from_toml(&request.spelled(Spelling::StudyFile).unwrap()).unwrap();
    let settings: Settings =
        toml::from_str(&toml::to_string(&from_file.clone().with("k", "3")).unwrap()).unwrap();
    assert_eq!(study(&from_json.settings), study(&request.settings));
    assert_eq!(study(&from_file), study(&request.settings));
    assert_eq!(settings.study().unwrap().point_count(), 4);
}

#[test]
fn a_request_is_spelled_for_the_shell_and_for_python() {
    let branch = request(
        r#"{"command": "branch", "vary": "l", "from": 2, "to": 1.5, "growth": "W * lambda", "param": {"lambda": "1"}}"#,
    );
    assert_eq!(
        branch.spelled(Spelling::CommandLine).unwrap(),
        "cryptrod branch --vary l --from 2 --to 1.5 --growth 'W * lambda' --param lambda=1"
    );
    assert_eq!(
        branch.spelled(Spelling::Python).unwrap(),
        r#"cryptrod.branch(vary="l", from_=2, to=1.5, growth="W * lambda", param={"lambda": 1})"#
    );
}

#[test]
fn no_command_has_two_options_of_one_name_or_a_rule_about_an_unknown_one() {
    for (place, command) in Command::ALL.into_iter().enumerate() {
        assert_eq!(command as usize, place);
        for option in command.declarations() {
            assert_eq!(
                command.declarations().filter(|other| other.name == option.name).count(),
                1,
                "{}",
                option.name
            );
            for other in option.rules.needs.iter().chain(&option.rules.excludes) {
                assert!(options::declarations().iter().any(|known| known.name == *other), "{other}");
            }
        }
    }
}

#[test]
fn a_refusal_names_its_option_in_the_terms_of_each_front_end() {
    let study = || Settings::new(Job::Homeostasis).with("l", "0.5").study().unwrap_err();
    assert!(
        matches!(study(), Error::Input(text) if text.starts_with("--l is 0.5, but must be greater than --half-width"))
    );
    let starts = [
        (Wording::Flags, "--l is 0.5, but must be greater than --half-width"),
        (Wording::Keywords, "l=0.5, but must be greater than half_width="),
        (Wording::Names, "l is 0.5, but must be greater than half_width,"),
    ];
    for (wording, start) in starts {
        let Error::Refused { key, message } = wording.apply(study) else { panic!("no key") };
        assert_eq!(key.name(), "l");
        assert!(message.starts_with(start), "{message}");
    }
}
