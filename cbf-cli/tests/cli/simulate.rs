//! `cbf simulate`.

use crate::{CART, Desk};

fn desk() -> Desk {
    let scenario = "state_error = 0.01, delay = 0.005, nominal = [2*(0.8 - v)], start = [0, 0], duration = 3,";
    Desk::with(&[("<b>.cbf", &format!("{CART}{scenario}")), ("bare.cbf", CART)])
}

#[test]
fn the_same_seed_gives_the_same_files() {
    let desk = desk();
    for (folder, seed) in [("a", 5), ("b", 5), ("c", 6)] {
        desk.cbf(&format!("simulate <b>.cbf --out {folder} --seed {seed} --jitter 0.3 --runs 4 --budget 0"))
            .expect(0, &["Of 4 runs", "This filter  0 left"]);
    }
    assert_eq!(desk.contents("a"), desk.contents("b"));
    assert_ne!(desk.read("a/filter_random.csv"), desk.read("c/filter_random.csv"));
    assert_eq!(desk.read("a/summary.csv").lines().count(), 1 + 9 + 3 * 3);
    assert!(desk.read("a/filter_none.csv").lines().count() > 330, "jitter shortens the periods");
}

#[test]
fn the_report_stands_alone_and_starts_with_the_verdict() {
    let desk = desk();
    desk.cbf("simulate <b>.cbf --out out --duration 0.5 --budget 100")
        .expect(0, &["For all time: not proved, and not safe"]);
    let (page, trace) = (desk.read("out/report.html"), desk.read("out/filter_worst.csv"));
    let order = ["<h1>Not safe", "<h2>Safe, and certified throughout", "<table>"].map(|part| page.find(part).unwrap());
    assert!(order.is_sorted() && page.matches("<figure>").count() == 8 && !page.contains("<b>.cbf"));
    assert!(!["src=", "href="].iter().any(|outside| page.contains(outside)));
    assert!(
        trace.starts_with("time,state.p,state.v,estimate.p,estimate.v,nominal.u,input.u,least_h.h,status\n")
            && trace.lines().count() == 51
    );
}

#[test]
fn leaving_the_safe_set_fails_and_is_still_reported() {
    let desk = desk();
    desk.cbf("simulate <b>.cbf --out out --start -0.1,5 --budget 0")
        .expect(1, &["Left the safe set", "the start is not admitted"]);
    assert!(desk.read("out/report.html").contains("No certificate"));
}

/// What the player says at each frame: its words, and the least barrier.
fn readouts(page: &str) -> Vec<(&str, &str)> {
    let facts = page.split(r#""facts":""#).skip(1).map(|rest| rest.split('"').next().unwrap());
    facts.map(|fact| fact.split_once("; h = ").unwrap()).collect()
}

#[test]
fn the_player_calls_a_step_certified_only_on_an_unbroken_chain() {
    let desk = desk();
    // The cart comes too fast to stop, passes the wall and returns.
    desk.cbf("simulate <b>.cbf --out out --start -3,6 --duration 8 --nominal -1 --budget 0").expect(1, &[]);
    let page = desk.read("out/report.html");
    let facts = readouts(&page);
    assert!(facts.iter().all(|(words, h)| (*words == "Unsafe") == h.starts_with('-') && *words != "Certified"));
    assert!(facts.iter().any(|fact| fact.0 == "Unsafe") && facts[facts.len() - 1].0 == "Certified, on a broken chain");

    // This one is admitted, gains more speed than the filter can certify its braking for, and stops in time.
    desk.cbf("simulate <b>.cbf --out out --start -8,0 --duration 6 --nominal 3 --budget 0");
    let page = desk.read("out/report.html");
    let mut words: Vec<&str> = readouts(&page).into_iter().map(|own| own.0).collect();
    words.dedup();
    assert!(words[0] == "Certified" && !words[1..].contains(&"Certified") && !words.contains(&"Unsafe"), "{words:?}");
    assert_eq!(words.last(), Some(&"Certified, on a broken chain"));
}

#[test]
fn the_report_gives_the_start_with_the_parameters() {
    let wall = CART.replace("h = 1 - p,", "parameters = [wall in 0.5..=1], h = wall - p,");
    let desk = Desk::with(&[("wall.cbf", &format!("{wall}start = [-0.5, 0.25], nominal = [0], duration = 0.1,"))]);
    desk.cbf("simulate wall.cbf --out out --budget 0").expect(0, &[]);
    assert!(desk.read("out/report.html").contains("Each run lasts 0.1 s from p = -0.5, v = 0.25, wall = 0.75,"));
}

#[test]
fn a_bad_scenario_is_named() {
    let desk = desk();
    desk.write("none.cbf", &CART.replace("1 - p", "-5 - p"));
    desk.cbf("simulate none.cbf --out out").expect(2, &["no state was found that it admits"]);
    desk.write("constraint.cbf", &CART.replace("gamma = 2,", ""));
    desk.cbf("simulate constraint.cbf --out out").expect(2, &["add `gamma = 3`", "`cbf synthesize`"]);
    for (flag, reason) in [
        ("--start 1", "1 value, but the model has 2 states"),
        ("--duration -1", "positive"),
        ("--duration 1e9", "limit"),
        ("--jitter 1", "0.99"),
        ("--budget -1", "zero or more"),
    ] {
        desk.cbf(&format!("simulate <b>.cbf --out out {flag}")).expect(2, &[reason]);
    }
    assert!(!desk.0.path().join("out").exists());
}

#[test]
fn a_proof_is_not_claimed_for_a_run_that_it_does_not_cover() {
    let desk = Desk::with(&[("open.cbf", &CART.replace(" in -1..=1,", ","))]);
    desk.cbf("new cart");
    let cart = desk.read("cart.cbf");
    // No barrier feels y, which is infinite after a second.
    let escaping =
        "state = [x in -1..=1, y in 0..=2], input = [u in -1..=1], dynamics = [u, y^2], h = 1 - x, gamma = 2,
        period = 0.01, backup = [-1], nominal = [1],";
    let led = "state = [x in -1..=1, y in 0..=0.4], input = [u in -1..=1], dynamics = [u + y, 1], h = 1 - x, gamma = 2,
        period = 0.01, backup = [-1], assume = [y], nominal = [1],";
    let [green, yellow, red] = [("32m", "proved"), ("33m", "unproved"), ("31m", "failed")];
    let uncovered = "PROVED, but not for these runs";
    for (model, flags, status, (colour, class), verdict, reason) in [
        (&*cart, "-1,0 --duration 0.1", 0, green, "PROVED", "can ever be negative.\n"),
        (&cart, "-3,0 --duration 0.1", 0, yellow, uncovered, "because `p` starts outside its range"),
        (&cart, "0.5,0.9 --duration 0.1", 0, yellow, uncovered, "because the start is not admitted"),
        (led, "0,0 --duration 0.1", 0, green, "PROVED", "negative, while `y` stays in its range.\n"),
        (led, "0,0 --duration 0.6", 0, yellow, uncovered, "because `y` left its range"),
        (escaping, "0,1 --duration 2", 1, red, "a run failed in spite of the proof", "escaped to infinity"),
    ] {
        desk.write("model.cbf", model);
        desk.cbf_with(&["CLICOLOR_FORCE"], &format!("simulate model.cbf --out out --budget 100 --start {flags}"))
            .expect(status, &[&format!("For all time: \x1b[1m\x1b[{colour}{verdict}\x1b[0m."), reason]);
        assert!(desk.read("out/report.html").contains(&format!("verdict {class}\"><p class=\"subject\">For all time")));
    }
    desk.cbf("simulate open.cbf --out open --duration 0.1")
        .expect(0, &["For all time: not checked", "`p` has no range"]);
}

#[test]
fn a_model_with_no_scenario_gets_one_that_needs_the_filter_and_can_be_pasted() {
    let rocks =
        "state = [p[2] in -3..=3], input = [u[2] in -1..=1], parameters = [rocks = [c[2] in -2..=2, r in 0.6..=1; 4]],
        dynamics = u, h = [rock = norm(p - c) - r], gamma = 2, period = 0.02, state_error = 0.01,\n";
    let fast =
        "state = [i], input = [u in -12..=12], dynamics = [1e4*(u - i)], h = 5 - i, gamma = 2e4, period = 1e-6,\n";
    for model in [&CART.replace("1 - p", "[p - 0.3, 1 + v]"), &CART.replace("1 - p", "[-0.3 - p, 1 - v]"), rocks, fast]
    {
        let desk = Desk::with(&[("bare.cbf", model)]);
        let run =
            desk.cbf("simulate bare.cbf --out a --budget 0").expect(0, &["Safe, and certified throughout", "defaults"]);
        assert!(desk.read("a/summary.csv").contains("unfiltered,none,0,-"), "{}", run.output);
        let keys: String = run.output.lines().filter(|line| line.starts_with("  ")).collect();
        desk.write("bare.cbf", &format!("{model}{keys}"));
        assert!(!desk.cbf("simulate bare.cbf --out b --budget 0").output.contains("defaults"));
        assert_eq!(desk.read("a/filter_worst.csv"), desk.read("b/filter_worst.csv"));
    }
}
