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
        desk.cbf(&format!("simulate <b>.cbf --out {folder} --seed {seed} --jitter 0.3 --runs 4"))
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
    desk.cbf("simulate <b>.cbf --out out --duration 0.5").expect(0, &[]);
    let (page, trace) = (desk.read("out/report.html"), desk.read("out/filter_worst.csv"));
    assert!(
        page.find("<h1>Safe, and certified throughout") < page.find("<table>") && page.matches("<svg").count() == 6
    );
    assert!(!["<script", "src=", "href="].iter().any(|outside| page.contains(outside)));
    assert!(
        trace.starts_with("time,state.p,state.v,estimate.p,estimate.v,nominal.u,input.u,least_h.h,status\n")
            && trace.lines().count() == 51
    );
}

#[test]
fn leaving_the_safe_set_fails_and_is_still_reported() {
    let desk = desk();
    desk.cbf("simulate <b>.cbf --out out --start -0.1,5")
        .expect(1, &["Left the safe set", "the start is not admitted"]);
    assert!(desk.read("out/report.html").contains("Uncertified"));
}

#[test]
fn a_bad_scenario_is_named() {
    let desk = desk();
    desk.cbf("simulate bare.cbf --out out").expect(2, &["no `nominal`"]);
    for (flag, reason) in [
        ("--start 1", "1 value, but the model has 2 states"),
        ("--duration -1", "positive"),
        ("--duration 1e9", "limit"),
        ("--jitter 1", "0.99"),
    ] {
        desk.cbf(&format!("simulate <b>.cbf --out out {flag}")).expect(2, &[reason]);
    }
}
