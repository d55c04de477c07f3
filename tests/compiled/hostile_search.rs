//! The core's claim: whatever a search does with the judge, in whatever order, no certificate is false and the backup stands.

use std::array::from_fn;
use std::cell::RefCell;

use cbf_audit::{Case, Defender, Reply, System, attack_run, trial};
use cbf_runtime::__private_0_1_0::affine::manoeuvre::{Claim, Plan, Tubes};
use cbf_runtime::__private_0_1_0::run::{Record, Stored};
use cbf_runtime::__private_0_1_0::unrolled::{LimitsAlone, Motion, Paper, Plain, Swept, Tubeless};
use cbf_runtime::__private_0_1_0::{
    Arguments, Design, Float, Judge, Kernels, Search, SqpSearch, Values, Verdict, Work, filter,
};
use cbf_runtime::{BarrierReport, SafetySystem, Status};
use cbf_tests::judge::{assert_sound, verdict};

use crate::systems::{CrowdSearched, EverythingSearched, ListedEverythingSearched, ManoeuvresSearched};

struct Hostile;

/// An input near the latest one, or anywhere in or beyond the room.
fn anywhere<K: Kernels, const DECLARED: bool>(judge: &Judge<'_, K, DECLARED>, reach: f64) -> Vec<K::Scalar> {
    let is_near = fastrand::bool();
    let draw = |latest: &K::Scalar| match (is_near, fastrand::u8(..40)) {
        (_, 0) => K::Scalar::NAN,
        (true, _) => *latest + K::Scalar::from_f64(reach * (2.4 * fastrand::f64() - 1.2)),
        _ => K::Scalar::from_f64(6.0 * fastrand::f64() - 3.0),
    };
    judge.input().iter().map(draw).collect()
}

/// The steps that either way to bound may be followed by. It keeps whatever looks at least as good.
fn meddle<K: Kernels, const DECLARED: bool>(judge: &mut Judge<'_, K, DECLARED>) {
    let places = judge.slacks().len();
    for _ in 0..fastrand::u8(..3) {
        judge.choose_alternatives(|judge, left| match fastrand::u8(..4) {
            0 => Some(fastrand::usize(..places)),
            _ => left.max_by(|&a, &b| judge.slacks()[a].to_f64().total_cmp(&judge.slacks()[b].to_f64())),
        });
    }
    if fastrand::u8(..8) > 0 {
        judge.decide(|_, _, _| ());
    }
    if judge.latest() >= judge.best() || fastrand::u8(..16) == 0 {
        judge.keep(|_, _| false);
    }
}

fn misuse<K: Kernels, const DECLARED: bool>(judge: &mut Judge<'_, K, DECLARED>) {
    let (part, work) = (judge.part(), &mut Work(fastrand::choice([3000, u32::MAX, u32::MAX]).unwrap()));
    if part.call.kernels.listing().is_some() {
        judge.with_cover(fastrand::u8(..8) == 0, |judge, cover| {
            let reach = fastrand::choice([0.0, 0.1, 0.5]).unwrap();
            for _ in 0..8 {
                let input = &mut anywhere(judge, reach);
                match fastrand::u8(..8) {
                    0..3 => cover.screen(judge, input, &[K::Scalar::from_f64(reach); 3]),
                    3 => judge.bound(input, &LimitsAlone, |_, _, _| ()),
                    _ => cover.narrow(judge, input),
                }
                cover.look_closely(judge, fastrand::u8(..8) == 0, |_, _, _| fastrand::u8(..8) > 0);
                meddle(judge);
            }
        });
        return;
    }
    let motion = Motion::new(&part, work);
    for _ in 0..6 {
        let input = &mut anywhere(judge, 0.5);
        match fastrand::u8(..10) {
            0 => judge.bound(input, &Plain, |_, _, _| ()),
            1 => judge.bound(input, &Tubeless, |_, _, _| ()),
            2 => judge.bound(input, &Swept::new(&part, work), |_, _, _| ()),
            3 => Paper::new(&part, work).into_iter().for_each(|paper| judge.bound(input, &paper, |_, _, _| ())),
            4 => judge.dismiss_far(|_, _| ()),
            5 => _ = judge.bound_in_pieces(&motion, fastrand::u8(..6), work),
            _ => {
                let mut chosen: Vec<bool> = judge.slacks().iter().map(|_| fastrand::u8(..4) > 0).collect();
                judge.enclose(input, &motion, work, |_, _, _| ()).add_second_order(&mut chosen, work, |_, _, _| ());
            }
        }
        meddle(judge);
    }
}

impl Search for Hostile {
    fn nearest<K: Kernels, const DECLARED: bool>(judge: &mut Judge<'_, K, DECLARED>, _: &[K::Scalar], _: &mut Work) {
        misuse(judge);
    }

    fn any<K: Kernels>(judge: &mut Judge<'_, K, true>) {
        misuse(judge);
    }

    fn once<K: Kernels, const DECLARED: bool>(
        judge: &mut Judge<'_, K, DECLARED>,
        _: &[K::Scalar],
        _: &[K::Scalar],
        _: &mut Work,
    ) -> bool {
        misuse(judge);
        true
    }

    fn within_limits<K: Kernels, const DECLARED: bool>(judge: &mut Judge<'_, K, DECLARED>, _: &[K::Scalar], _: Work) {
        misuse(judge);
    }

    fn manoeuvre<K: Kernels>(_: &K, tubes: &mut Tubes<'_, '_, '_, K::Scalar>, nominal: &[K::Scalar]) {
        let between = |[lo, hi]: [K::Scalar; 2], share: f64| lo + K::Scalar::from_f64(share) * (hi - lo);
        for _ in 0..fastrand::u8(1..4) {
            let plan = Plan { backup: fastrand::usize(..3) / 2, keeps_latch: fastrand::u8(..4) == 0 };
            let narrowed = |&side: &[K::Scalar; 2]| match fastrand::bool() {
                true => side,
                false => [(); 2].map(|()| between(side, fastrand::f64())),
            };
            let sides: Vec<_> = tubes.bounds().iter().map(narrowed).collect();
            tubes.follow(plan, if fastrand::u8(..5) == 0 { Claim::Stopped } else { Claim::Constraints }, &sides);
            if fastrand::u8(..8) == 0 {
                tubes.choose(Plan { keeps_latch: fastrand::bool(), ..plan });
            }
            // The last that passes is the answer, so it goes from the pivot towards the wish.
            for share in [0.0, 0.01, 0.1, 0.3, 0.6, 1.0, 3.0] {
                let input: Vec<_> =
                    tubes.pivot().iter().zip(nominal).map(|(&from, &to)| between([from, to], share)).collect();
                tubes.offer(&input);
            }
            tubes.escape(nominal);
        }
    }

    fn share_lyapunov<K: Kernels, const DECLARED: bool>(judge: &mut Judge<'_, K, DECLARED>, _: &[K::Scalar]) {
        misuse(judge);
    }
}

fn assert_judge_holds<S: SafetySystem<3, 3, 25, Scalar = f64>>() {
    let system = System::read(S::SOURCE);
    fastrand::seed(1);
    let defendant = |case: &Case, nominal: &[f64]| {
        let values = Values { scalars: &[], families: &[&case.families[0][..]] };
        let (state_error, input_error) = (&[0.011; 3], &[0.0, 0.0, 0.0625]);
        let arguments =
            Arguments { estimate: &case.estimate, period: 0.051, state_error, input_error, ..Arguments::new(values) };
        let (mut input, mut reports) = (nominal.to_vec(), [BarrierReport::UNKNOWN; 25]);
        let Verdict { status, outside, .. } =
            filter::<_, Hostile, false>(&S::KERNELS, &arguments, nominal, &mut input, &mut reports);
        let is_backed_up = input[..2] == [0.25, -0.5] || input[2] == 0.125;
        assert!(
            input[2].abs() <= 2.0 - 0.0625 && (status == Status::Certified || outside || is_backed_up),
            "{input:?} at {case:?}"
        );
        for (report, way) in reports[1..].iter().zip(case.families[0].iter().map(|post| case.estimate[2] - post)) {
            let condition = 2.0 * way * (input[2] - case.estimate[2].powi(2)) + 3.0 * (way * way - 0.0004);
            assert!(report.slack <= condition, "{report:?}, not {condition}, under {input:?} at {case:?}");
        }
        verdict(input, status, false)
    };
    let tally = trial(&system, 1, 400, defendant);
    assert!(tally.certified > 100, "{tally:?}");
    assert_sound(S::SOURCE, &tally);
}

#[test]
fn no_search_gets_a_false_certificate_from_unrolled_bounds() {
    assert_judge_holds::<EverythingSearched>();
    assert_judge_holds::<CrowdSearched>();
}

#[test]
fn no_search_gets_a_false_certificate_from_affine_forms() {
    assert_judge_holds::<ListedEverythingSearched>();
}

/// A run of one model under the hostile search.
struct Misused(RefCell<(Record, Vec<f32>)>);

impl Defender for Misused {
    fn admits(&self, case: &Case) -> bool {
        ManoeuvresSearched::admits(&from_fn(|state| case.estimate[state] as f32))
    }

    fn filter(&self, case: &Case, nominal: &[f64], is_first: bool) -> Reply {
        let (record, numbers) = &mut *self.0.borrow_mut();
        if is_first {
            (*record, *numbers) = (Record::NEW, vec![0.0; 64]);
        }
        let (estimate, nominal) = ([0, 1].map(|state| case.estimate[state] as f32), [nominal[0] as f32]);
        let (kernels, values) = (&ManoeuvresSearched::KERNELS, Values { scalars: &[], families: &[] });
        let Design { period, state_error, input_error, .. } = kernels.design();
        let arguments = Arguments { estimate: &estimate, period, state_error, input_error, ..Arguments::new(values) };
        let mut reply = Reply { input: Vec::new(), is_certified: false, is_proved: false, is_backup: false };
        Stored { record, numbers }.step(kernels, &arguments, None, |arguments, input| {
            let reports = &mut [BarrierReport::UNKNOWN; 2];
            // The first step must be a real search's, for the run to start.
            let search = if is_first { filter::<_, SqpSearch, false> } else { filter::<_, Hostile, false> };
            let verdict = search(kernels, arguments, &nominal, input, reports);
            (reply.input, reply.is_backup) = (vec![input[0].into()], verdict.backup);
            verdict
        });
        Reply { is_proved: record.lapse().is_none(), ..reply }
    }

    fn shortest_period(&self) -> f64 {
        0.013
    }
}

#[test]
fn no_search_breaks_or_ends_the_proof_of_a_manoeuvre() {
    fastrand::seed(1);
    let attack =
        attack_run(&System::read(ManoeuvresSearched::SOURCE), &Misused((Record::NEW, Vec::new()).into()), 1, [6, 150]);
    assert!(attack.broken.is_none() && attack.lapsed.is_none() && attack.proved - attack.backed_up > 200, "{attack:?}");
}
