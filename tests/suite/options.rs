//! The catalogue, options by name, and the text form of a misfit.

use rand::Rng;
use rand::seq::IndexedRandom;
use seismisfit::options::{Kind, Value};
use seismisfit::{AnyMisfit, Describe, LeastSquares, Window, Windowed, Wrap};

use crate::common::misfits::Recipe;
use crate::common::{DT, Signal, pair, rng};
use crate::harness::{assert_refused, for_each_recipe, measure, parse};

/// Seeded corruptions of `texts`: characters dropped, repeated, or replaced by troublesome ones.
pub fn mutants(texts: &[String], count: usize) -> impl Iterator<Item = String> {
    const SPLICES: &[&str] = &[
        "",
        " ",
        ",",
        "=",
        "-",
        ".",
        "0",
        "9",
        "e9",
        "e-99",
        "e999",
        "nan",
        "inf",
        "true",
        "null",
        "\"",
        ":",
        "{",
        "}",
        "[",
        "]",
        "é",
        "\0",
        "18446744073709551616",
    ];
    let mut rng = rng(0);
    (0..count).map(move |_| {
        let mut text: Vec<char> = texts.choose(&mut rng).unwrap().chars().collect();
        for _ in 0..rng.random_range(1..=3) {
            let start = rng.random_range(0..=text.len());
            let end = text.len().min(start + rng.random_range(0..3));
            let splice = if rng.random_ratio(1, 8) {
                text[rng.random_range(0..=start)..end].to_vec()
            } else {
                SPLICES.choose(&mut rng).unwrap().chars().collect()
            };
            text.splice(start..end, splice);
        }
        text.into_iter().collect()
    })
}

#[test]
fn the_catalogue_has_distinct_snake_case_names_and_describes_everything() {
    let is_snake = |name: &str| name.bytes().all(|c| matches!(c, b'a'..=b'z' | b'0'..=b'9' | b'_'));
    let catalog = AnyMisfit::catalog();
    for_each_recipe(Recipe::defaults(), |recipe| {
        let (info, misfit) = (&recipe.info, recipe.build().unwrap());
        assert!(is_snake(info.name) && info.summary.ends_with('.') && misfit.name() == info.name);
        assert!(
            info.doc.contains("```text") && info.doc.contains("https://doi.org/"),
            "{}",
            info.doc
        );
        assert_eq!(catalog.iter().filter(|other| other.name == info.name).count(), 1);
        for option in &info.options {
            assert_eq!(option.range.is_some(), matches!(option.kind, Kind::Number | Kind::Count));
            if let Kind::Choice(choices) = option.kind {
                assert_eq!(choices.len(), option.meanings.len());
            }
            assert!(is_snake(option.name) && option.doc.ends_with('.'), "{option:?}");
            assert_eq!(info.options.iter().filter(|other| other.name == option.name).count(), 1);
            let is_unset = recipe.options.iter().all(|given| given.0 != option.name);
            if let Some(default) = option.default.as_ref().filter(|_| is_unset) {
                assert_eq!(recipe.with(option.name, default.clone()).build().unwrap(), misfit);
            }
        }
    });
}

/// A value that no recipe could use would otherwise drop out of the suite unnoticed.
#[test]
fn every_choice_flag_and_number_is_in_some_recipe() {
    for_each_recipe(Recipe::defaults(), |recipe| {
        for change in recipe.changes() {
            let text = recipe.with(change.0, change.1.clone()).text();
            assert!(recipe.admit(change).is_some(), "{text}");
        }
    });
}

#[test]
fn options_and_text_rebuild_an_equal_misfit() {
    for_each_recipe(Recipe::all(), |recipe| {
        let misfit = recipe.build().unwrap();
        assert!(recipe.options.iter().all(|given| misfit.options().contains(given)));
        assert_eq!(AnyMisfit::new(misfit.name(), misfit.options()).unwrap(), misfit);
        assert_eq!(parse(&recipe.text()), misfit);
        assert_eq!(parse(&format!(" {},\n", recipe.text().replace(' ', ",\t"))), misfit);
    });
}

#[test]
fn a_value_survives_its_text_form() {
    let numbers = [0.0, 0.1 + 0.2, -3.0, 1e-5, 9.9e-6, 1e16, 5e-324, f64::MAX].map(Value::from);
    for value in numbers
        .into_iter()
        .chain([true.into(), false.into(), "delta".into()])
        .chain([vec![], vec![(0, 1), (12, 3)]].map(Value::Pairs))
    {
        assert_eq!(Value::from_text(&value.to_string()), value);
    }
}

#[test]
fn an_unknown_repeated_missing_or_mistyped_option_is_named() {
    for_each_recipe(Recipe::defaults(), |recipe| {
        let names: Vec<_> = recipe.info.options.iter().map(|option| option.name).collect();
        let unknown = [&["sigmaa", recipe.info.name][..], &names].concat();
        assert_refused(recipe.with("sigmaa", 1.0).build(), &unknown);
        for (name, value) in recipe.changes() {
            let twice = format!("{} {name}={value}", recipe.with(name, value.clone()).text());
            assert_refused(twice.parse::<AnyMisfit>(), &[name, "twice"]);
        }
        for option in &recipe.info.options {
            let expected = [option.name, &option.kind.to_string(), "nonsense"];
            assert_refused(recipe.with(option.name, "nonsense").build(), &expected);
            if option.kind != Kind::Number {
                assert_refused(recipe.with(option.name, 1.5).build(), &[option.name, "1.5"]);
            }
            if option.required {
                let others = recipe.options.iter().filter(|given| given.0 != option.name).cloned();
                assert_refused(AnyMisfit::new(recipe.info.name, others), &[option.name, "needs"]);
            }
        }
    });
}

#[test]
fn malformed_text_is_refused_with_what_is_accepted() {
    let names: Vec<_> = AnyMisfit::catalog().iter().map(|info| info.name).collect();
    for text in ["", " ,", "l2", "LeastSquares"] {
        assert_refused(text.parse::<AnyMisfit>(), &names);
    }
    for text in ["awi max_lag", "awi max_lag = 1", "awi =1"] {
        assert_refused(text.parse::<AnyMisfit>(), &["option=value"]);
    }
    let message = "é".repeat(100_000).parse::<AnyMisfit>().unwrap_err().to_string();
    assert!(message.len() < 1000);
}

#[test]
fn corrupt_text_is_refused_or_gives_a_misfit_that_works() {
    let texts: Vec<_> = Recipe::all().iter().map(Recipe::text).collect();
    let [p, d] = pair(Signal::NoisyEvents, 50, 0);
    let accepted = mutants(&texts, 10_000).filter_map(|text| text.parse::<AnyMisfit>().ok());
    let mut measured = 0;
    for misfit in accepted {
        assert_eq!(AnyMisfit::new(misfit.name(), misfit.options()).unwrap(), misfit);
        measured += usize::from(measure(&misfit, &p, &d, DT).is_ok());
    }
    assert!((100..5000).contains(&measured), "{measured} measured");
}

#[test]
fn any_misfit_gives_back_its_own_type() {
    let window = Window::new(0.0, 1.0).unwrap();
    let any = AnyMisfit::from(LeastSquares::new().windowed(window));
    assert!(any.downcast_ref::<LeastSquares>().is_none() && any.options().is_empty());
    let windowed = any.downcast_ref::<Windowed<AnyMisfit>>().unwrap();
    assert_eq!(windowed.windows(), [window]);
    assert_eq!(windowed.misfit().downcast_ref(), Some(&LeastSquares::new()));
}
