//! Settings through `serde`.

use seismisfit::ndarray::Array2;
use seismisfit::options::{Kind, Value};
use seismisfit::signal::Bandpass;
use seismisfit::{AnyMisfit, Awi, Gather, Lawi, WeightedSum, Window, Windowed, Wrap};
use serde_json::{Value as Json, from_str, json, to_string, to_value};

use crate::common::misfits::{Recipe, coupled, everything};
use crate::common::{DT, Signal, pair};
use crate::harness::{assert_refused, for_each, for_each_misfit, for_each_recipe, measure};
use crate::options::mutants;

const RELEASES: [&str; 3] = ["0.1", "0.2", "0.3"];

/// Settings as each release stored them, one a line. A file never changes once it is released.
fn fixtures(version: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");
    std::fs::read_to_string(format!("{folder}/settings-{version}.jsonl")).unwrap()
}

fn load(json: &Json) -> serde_json::Result<AnyMisfit> {
    from_str(&json.to_string())
}

/// Whether `new` says all that `old` did. It may have options that came later.
fn extends(new: &Json, old: &Json) -> bool {
    match (new, old) {
        (Json::Object(_), Json::Object(old)) => {
            old.iter().all(|(key, old)| extends(&new[key], old))
        }
        (Json::Array(new), Json::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| extends(new, old))
        }
        _ => new == old,
    }
}

#[test]
fn every_misfit_comes_back_equal_under_its_own_name() {
    for_each_misfit([everything(), coupled()].concat(), |misfit| {
        let json = to_value(misfit).unwrap();
        assert_eq!(&load(&json).unwrap(), misfit);
        assert!(json[seismisfit::Describe::name(misfit)].is_object(), "{json}");
    });
}

#[test]
fn a_concrete_type_is_stored_as_its_options() {
    assert_eq!(from_str::<Awi>("{}").unwrap(), Awi::default());
    let lawi = from_str::<Lawi>(r#"{"sigma": 1}"#).unwrap();
    assert_eq!(lawi, Lawi::new(1.0).unwrap());
    let windowed = lawi.windowed(Window::new(0.1 + 0.2, 2.0).unwrap());
    assert_eq!(from_str::<Windowed<Lawi>>(&to_string(&windowed).unwrap()).unwrap(), windowed);
}

#[test]
fn settings_stored_by_an_earlier_version_still_load() {
    let [p, d] = pair(Signal::Events, 150, 0);
    let fixtures = RELEASES.map(fixtures).concat();
    assert!(!fixtures.is_empty());
    for_each(fixtures.lines().map(|line| (line.to_owned(), line)), |line| {
        let misfit: AnyMisfit = from_str(line).unwrap();
        assert!(extends(&to_value(&misfit).unwrap(), &from_str(line).unwrap()));
        let [p, d] = [&p, &d].map(|x| Array2::from_shape_fn((5, x.len()), |(_, i)| x[i]));
        Gather::new(p.view(), d.view(), DT).unwrap().measure(&misfit).unwrap();
    });
}

#[test]
fn the_fixtures_hold_every_misfit_and_option() {
    let lines = RELEASES.map(fixtures).concat();
    let lines = Vec::from_iter(lines.lines().map(|line| from_str::<Json>(line).unwrap()));
    for info in AnyMisfit::catalog() {
        let stored = Vec::from_iter(lines.iter().filter_map(|line| line.get(info.name)));
        assert!(!stored.is_empty(), "{}", info.name);
        for option in &info.options {
            let is_stored = stored.iter().any(|options| options.get(option.name).is_some());
            assert!(is_stored, "{} of {}", option.name, info.name);
        }
    }
}

#[test]
fn the_inverters_options_as_they_were_first_stored_still_load() {
    let stored = json!({
        "gradients": 90, "batch": 4, "wavelet": "each_shot", "point_source": true,
        "total_variation": 0.5, "frequency": 7.0, "speed": 1500.0, "threads": 2
    });
    let options: seismisfit::inverter::Options = from_str(&stored.to_string()).unwrap();
    assert!(extends(&to_value(options).unwrap(), &stored));
}

#[test]
fn loading_validates_as_construction_does() {
    for_each_recipe(Recipe::all(), |recipe| {
        let (name, stored) = (recipe.info.name, to_value(recipe.build().unwrap()).unwrap());
        let with = |option: &str, value: Json| {
            let mut json = stored.clone();
            json[name][option] = value;
            load(&json)
        };
        assert_refused(with("sigmaa", json!(1.0)), &["sigmaa", name]);
        for option in &recipe.info.options {
            for mistyped in [json!("nonsense"), json!([1]), json!({})] {
                assert_refused(with(option.name, mistyped), &[option.name]);
            }
            if option.kind == Kind::Number {
                let built = recipe.with(option.name, Value::Number(-1.0)).build();
                assert_refused(with(option.name, json!(-1.0)), &[&built.unwrap_err().to_string()]);
            }
            if option.required {
                let mut json = stored.clone();
                json[name].as_object_mut().unwrap().remove(option.name);
                assert_refused(load(&json), &[option.name, "needs"]);
            }
        }
    });
}

#[test]
fn wrappers_are_validated_on_loading_too() {
    assert_refused(from_str::<Window>(r#"{"start": 2, "end": 1}"#), &["end", "after start"]);
    assert_refused(from_str::<Window>(r#"{"start": 0, "end": 1, "end": 2}"#), &["end", "twice"]);
    assert_refused(from_str::<Bandpass>("{}"), &["corner"]);
    assert_refused(from_str::<Bandpass>(r#"{"low": 1, "order": 0}"#), &["order"]);
    assert_refused(from_str::<WeightedSum<AnyMisfit>>(r#"{"terms": []}"#), &["at least one"]);

    let inner = json!({"least_squares": {}});
    assert_refused(load(&json!({"l2": {}})), &["l2", "least_squares"]);
    assert_refused(load(&json!({"weighted_sum": {"terms": [[-1, inner]]}})), &["weight is -1"]);
    assert_refused(load(&json!({"normalized": {"misfit": {"lawi": {"sigma": 0}}}})), &["sigma"]);
    let gain = json!({"period": 0.2, "level": 0});
    assert_refused(load(&json!({"onset_gained": {"misfit": inner, "gain": gain}})), &["level"]);
    for (wrapper, mut fields) in [
        ("windowed", json!({"misfit": inner, "windows": []})),
        ("bandpassed", json!({"misfit": inner, "bandpass": {"low": 1}})),
        ("normalized", json!({"misfit": inner})),
        ("onset_gained", json!({"misfit": inner, "gain": {"period": 0.2, "level": 1e-4}})),
        ("weighted_sum", json!({"terms": [[1, inner]]})),
    ] {
        load(&json!({wrapper: fields})).unwrap();
        fields["stray"] = json!(1);
        assert_refused(load(&json!({wrapper: fields})), &["stray"]);
    }
}

#[test]
fn what_is_too_deep_or_too_wide_to_load_cannot_be_stored() {
    let leaf = || AnyMisfit::from(Lawi::new(0.1).unwrap());
    let nest = |depth| (0..depth).fold(leaf(), |m, _| WeightedSum::new([(1.0, m)]).unwrap().into());
    assert_eq!(from_str::<AnyMisfit>(&to_string(&nest(30)).unwrap()).unwrap(), nest(30));
    assert_refused(to_string(&nest(31)), &["depth", "30"]);

    let windows = json!([{"start": 0, "end": 1}, {"start": 0, "end": 2}]);
    let double = |inner: Json, _| json!({"windowed": {"misfit": inner, "windows": windows}});
    let doubled = |times| load(&(0..times).fold(to_value(leaf()).unwrap(), double));
    assert!(doubled(16).is_ok());
    assert_refused(doubled(17), &["windows and terms", "65536"]);

    let windowed =
        |misfit: AnyMisfit, _| AnyMisfit::from(misfit.windowed(Window::new(0.0, 1.0).unwrap()));
    assert!(to_string(&(0..30).fold(leaf(), windowed)).is_ok());
    assert_refused(to_string(&(0..31).fold(leaf(), windowed)), &["depth", "30"]);
}

#[test]
fn corrupt_json_is_refused_or_gives_a_misfit_that_works() {
    let texts: Vec<_> =
        [everything(), coupled()].concat().iter().map(|s| to_string(&s.misfit).unwrap()).collect();
    let [p, d] = pair(Signal::NoisyEvents, 50, 0);
    let mut measured = 0;
    for misfit in mutants(&texts, 20_000).filter_map(|text| from_str::<AnyMisfit>(&text).ok()) {
        assert_eq!(load(&to_value(&misfit).unwrap()).unwrap(), misfit);
        measured += usize::from(measure(&misfit, &p, &d, DT).is_ok());
    }
    assert!((100..10_000).contains(&measured), "{measured} measured");
}
