"""Removes each term of each margin and each part of the proofs, and flips each outward rounding, to show that a test then fails.

    python3 tests/mutants.py [WORD ..]

Words choose the mutants whose file or pattern holds one of them. It works on a copy. All mutations are built in at once, and a variable switches one on.
In each pattern, the part between « and » is replaced.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from subprocess import DEVNULL, PIPE

ROOT = Path(__file__).resolve().parent.parent
KERNELS = "cbf-codegen/src/kernels/"
CORE = "cbf-core/src/"
NUMBER = CORE + "number/"
AFFINE = CORE + "affine/"
MANOEUVRE = AFFINE + "manoeuvre/"
ENDING = "cbf-codegen/src/ending/"
PROVER = "cbf-verify/src/"
NONE = "Expr::ZERO"

MUTANTS: dict[str, list[tuple[str, str]]] = {
    KERNELS + "worst_case.rs": [
        ("block.curvature = «(!largest.is_zero())»", "false"),
        ("losses.push(«self.graph.multiply(slope, point)»)", NONE),
        ("losses.push(«self.graph.product(&[(half, 1), (curvature, 1), (squares, 1)])»)", NONE),
        ("losses.push(«self.graph.norm(&tilted)»)", NONE),
    ],
    KERNELS + "tight.rs": [
        ("(«horizon», flow.rate.value)", NONE),
        ("self.graph.extended(own.gradient.along(variable), «weight», slope)", NONE),
        ("let now = self.combination(&[(Expr::ONE, &now), («Expr::ONE», &value_lag)", NONE),
        ("(Expr::ONE, &later), («Expr::ONE», &value_lag)", NONE),
        ("(«horizon», &rate_lag)", NONE),
        ("let middle = «self.combination(&[(half, &now), (half, &later)])»", "now.clone()"),
        ("(«half_square», &bend)", NONE),
        ("last[0] = «self.guarded(last[0], &flow.guards)»", "last[0]"),
    ],
    AFFINE + "form.rs": [
        ("T::units(«24.0»)", "-24.0"),
        ("f32::units(«40.0»)", "-552.0"),
        ("let drift = T::of(«0.5»)", "0.0"),
        ("start.rad + «duration * rate.rad»", "T::ZERO"),
        ("self.centre - «sag»", "-sag"),
        ("self.radius + «sag.abs()»", "-sag.abs()"),
        ("else { («self.radius», 0.0) }", "T::ZERO"),
    ],
    AFFINE + "arithmetic.rs": [
        ("self.inherited += «slope.abs() * operand.rest»", "T::ZERO"),
        ("factor.abs() * «(a.width * b.width)»", "T::ZERO"),
        ("factor.abs() * «half» *", "T::ZERO"),
        ("(value.mid, «value.rad»)", "T::ZERO"),
        ("self.fresh += «slope.rad * operand.width»", "T::ZERO"),
    ],
    AFFINE + "secant.rs": [
        ("T::of(«0.5») * (x.rad * x.rad)", "0.0"),
        ("let half = T::of(«0.5») * most", "0.0"),
        ("square.multiply(«x.recip()»)", "value"),
        ("value.add(«x.sqrt()»)", "value"),
        ("y.centre().recip()), «y.recip()»)", "y.centre().recip()"),
        (".spread(«distance»)", "Ball::exact(T::ZERO)"),
        ("partials(operation, «operands»,", "operands.map(Ball::centre)"),
    ],
    AFFINE + "adjoint.rs": [
        ("sums[lane] + «adjoint[lane].abs()» * remainder);", "adjoint[lane]"),
        ("else { «adjoint[lane].abs() * remainder» }", "-adjoint[lane].abs() * remainder"),
        ("operand[lane] + «slope» * adjoint", "0.5 * slope"),
    ],
    AFFINE + "screen.rs": [
        ("f32::units(«272.0»)", "-272.0"),
        ("(self.rad[lane] + «mid[lane].abs() * divisor.rad[lane]»)", "0.0"),
        ("/ «clearance[lane]»)", "divisor.mid[lane].abs()"),
        ("0.5 * «least[lane]»", "self.mid[lane]"),
        ("|lane| k[lane].abs() * «a.rad[lane]»)", "0.0"),
        ("2.0 * a.mid[lane].abs() + «a.rad[lane]»", "0.0"),
        ("b.mid[lane].abs() + «b.rad[lane]»", "0.0"),
    ],
    AFFINE + "flowpipe.rs": [
        ("«start.swept(*rate, delay)»", "*start"),
        ("«given.start.swept(given.rate, delay)»", "given.start"),
        ("«number(self.arguments.input_error, index).mid»", "T::ZERO"),
        ("«reach.get(index).copied().unwrap_or(T::ZERO)»", "T::ZERO"),
        ("if «matches!(acting, Acting::Exactly(_))»", "true"),
        ("if «self.design.delay > T::ZERO && self.design.is_narrower(self.arguments.input_region)» {", "false"),
        ("«side(self.arguments.input_region, index).hull(near(input, reach).padded(4.0))»", "side(self.arguments.input_region, index)"),
        ("let holds = «state.rate.surrounds(rest.spread(Ball::exact(trend - state.trend)))»", "true"),
    ],
    AFFINE + "bounds.rs": [("- «length» *", "T::ZERO"), ("«(error / self.span(variable)).at_most(T::ONE)»", "T::ONE")],
    AFFINE + "cover.rs": [
        ("gain + slope * «(input - centre)»", "reach * (slope / slope.abs())"),
        ("if «self.trial != Some(judge.trials)» ||", "false"),
        ("|| «!self.covers(judge.input())»", "false"),
        ("false, «!self.is_plain»)", "true"),
        ("let is_validated = «pipe.sweep_period(input, &[])»", "pipe.sweep(Acting::Near(input, &[]), K::Scalar::ZERO)"),
    ],
    CORE + "judge.rs": [
        ("if «judge.best.is_proof» ||", "true"),
        ("*slack = if is_open { «K::Scalar::NAN» }", "*slack"),
        ("let is_open = «const { !K::PATHS.crowded }» ||", "true"),
        ("let least = «ball.mid - ball.rad»", "ball.mid"),
        ("let bound = «ball.mid - ball.rad»", "ball.mid"),
        ("{ bound } else { «*least» }", "bound"),
        ("«given.at_most(hi)»", "*given"),
        ("«left.clone().any(|place| place == *chosen)»", "true"),
        ("Role::Required => «false»", "true"),
        ("row < design.limits && «!ball.is_non_negative()»", "false"),
        ("all(|&slack| «slack >= K::Scalar::ZERO»)", "!(slack < K::Scalar::ZERO)"),
    ],
    CORE + "call.rs": [("«members.of(values).len() / members.fields.max(1)»..", "0")],
    CORE + "places.rs": [("slack: «report.slack.at_most(found.slack)»", "found.slack")],
    CORE + "settings.rs": [("«radius_around(&widths).map_or(widths, |radius| [radius; N])»", "widths")],
    CORE + "outcome.rs": [("&& «!outcome.outside»", "true")],
    CORE + "unrolled/linear.rs": [
        ("self.latest.is_proof = «L::IS_PROOF»", "true"),
        ("flow.tube(«arguments.horizon(design.delay)», work)", "crate::Float::of(0.0)"),
    ],
    CORE + "unrolled/paper.rs": [("«ball.rounded_sum(phi)»", "ball")],
    CORE + "unrolled/tight.rs": [
        ("if «all_met» && unmet", "true"),
        (".filter(|_| «ball.is_non_negative()»)", "true"),
        ("if «ball.is_non_negative()» { self.settle", "true"),
    ],
    CORE + "unrolled/hold.rs": [("shortfall += «ball.shortfall()»", "K::Scalar::ZERO")],
    KERNELS + "membership.rs": [("(«time», rate)", NONE)],
    KERNELS + "ensures.rs": [
        ("match «settings.delay.is_zero()»", "true"),
        ("«self.graph.requiring(bound, &enclosed[1..])»", "bound"),
    ],
    CORE + "membership.rs": [
        ("if column == 0 { «ball.is_non_negative()» }", "true"),
        ("else { «!ball.negated().is_positive()» }", "true"),
    ],
    KERNELS + "pieces.rs": [("if «!self.graph.has_pieces(exprs)»", "true")],
    KERNELS + "measured.rs": [
        ("radius: «self.graph.number(declared.error.clone())»", NONE),
        ("let step = «self.graph.multiply(time, rate[0])»", NONE),
        ("if «copy == 1»", "false"),
    ],
    "cbf-codegen/src/algebra/frozen.rs": [("«graph.piece(Piece::Clearance, &[gap])»", "Expr::ONE")],
    "cbf-codegen/src/algebra/continuity.rs": [
        ("«self.vanishes_given(step, gap, &[], MOST_KINKS, moves)»", "true"),
        ("{ [Expr::ZERO, «Expr::ONE»] }", NONE),
        ("[Expr::PI, «self.negate(Expr::PI)»]", "Expr::PI"),
        ("Side::Negative, «Side::Zero»]", "Side::Negative"),
        ("Side::Zero if piece == Piece::Sign => «Expr::ZERO»", "below"),
    ],
    "cbf-codegen/src/derive/mod.rs": [("own.kind == Kind::State || «self.variables.given(*own, None).is_some_and(|own| own.is_uncertain())»", "false")],
    CORE + "unions.rs": [
        ("0 if «!bound.is_non_negative()»", "false"),
        ("1 if «bound.is_positive()»", "!bound.negated().is_positive()"),
        ("() => «Role::Required»", "Role::Optional"),
    ],
    NUMBER + "interval_pieces.rs": [
        ("[«self.lo() > T::ZERO»,", "self.lo() >= T::ZERO"),
        ("«self.hi() >= T::ZERO»]", "self.hi() > T::ZERO"),
        ("if «below < self.lo()»", "below <= self.lo()"),
        ("if «self.contains(T::ZERO) && x.lo() <= T::ZERO»", "false"),
        ("if «x.hi() < T::ZERO» {", "x.lo() < T::ZERO"),
        ("«self.sign()» * self", "Self::point(T::ONE)"),
        ("«self.hi().at_least(other.hi())»", "self.hi()"),
        ("else { «Self::ENTIRE» }).within", "Self::point(T::ZERO)"),
    ],
    NUMBER + "ball_pieces.rs": [
        ("Self::exact(T::ZERO).hull(«self.magnitude()»)", "Self::exact(self.mid.abs())"),
        ("«above.hull(below)».requires", "above"),
        ("if self.holds_zero() { «Self::UNKNOWN»", "Self::exact(T::ZERO)"),
    ],
    NUMBER + "interval_functions.rs": [("if «self.lo() < T::ZERO && self.hi() >= T::ZERO && x.lo() < T::ZERO»", "false")],
    KERNELS + "tubes.rs": [
        ("*first = «self.graph.requiring(*first, guards)»", "*first"),
        ("(«half», between[index])", NONE),
        ("(«Expr::ONE», linear[count + index])", NONE),
    ],
    KERNELS + "builder.rs": [
        ("radius: «settings.state_error[index]»", NONE),
        ("radius: «settings.input_error[index]»", NONE),
        ("Kind::Disturbance(_) => «self.disturbances[index]»,", "Centred { radius: Expr::ZERO, ..self.disturbances[index] }"),
        ("horizon: «self.graph.add(period, delay)»", "period"),
    ],
    KERNELS + "paper.rs": [
        ("(self.settings(false), «self.enforced(chain)»)", "self.graph.split_size(chain.condition).1"),
        ("Some(range) => (self.step(variable, «range.radius»), Expr::ZERO)", NONE),
        ("(«self.graph.multiply(time, rate)», self.step", NONE),
        ("self.step(variable, «settings.state_error[variable.index]»)", NONE),
        ("terms.extend(«(power <= order)»", "false"),
        ("self.graph.add(at_estimate[0], «remainder»)", NONE),
        ("self.graph.subtract(total, «error_cost»)", NONE),
        ("«self.guarded(phi, &chain.all_guards())»", "phi"),
    ],
    KERNELS + "rows.rs": [
        ("self.over_region(&[condition], &mut |this, variable| «this.whole_range(variable)»)[0]", "this.whole_range(variable).map(|own| super::builder::Centred { radius: Expr::ZERO, ..own })"),
        ("self.graph.subtract(exprs[0], «cost»)", NONE),
        ("exprs[0] = «self.guarded(exprs[0], &chain.all_guards())»", "exprs[0]"),
    ],
    KERNELS + "design.rs": [("precision.round(value, «Rounding::Up»)", "Rounding::Down")],
    "cbf-codegen/src/model/settings.rs": [
        ("+ error), «Rounding::Up»", "Rounding::Down"),
        ("- error), «Rounding::Down»", "Rounding::Up"),
    ],
    "cbf-codegen/src/tape/ledger.rs": [
        ("let rad = «self.precision.round(&distance, Rounding::Up)»", "0.0"),
        ("value.reserve - «reserve::SCALING»", "0"),
        ("- «reserve::SUM»).max(-1)", "0"),
        ("second.reserve - «reserve::PRODUCT»", "0"),
        ("if «value.reserve >= 0» { value }", "true"),
    ],
    CORE + "tube.rs": [
        ("if «!guess.surrounds(side)»", "false"),
        ("«start.rounded_sum(rate.rounded_product(Ball::exact(duration)))»", "start"),
    ],
    CORE + "unrolled/motion.rs": [
        ("«kernels.design().delay > K::Scalar::ZERO»", "false"),
        ("*ball = «ball.hull(side(arguments.input_region, axis))»", "side(arguments.input_region, axis)"),
        ("«Ball::new(input, error)»", "Ball::exact(input)"),
    ],
    CORE + "flow.rs": [("if «is_valid» {", "true")],
    CORE + "function.rs": [("«Self::point(T::ONE)» + self", "Self::point(T::ZERO)"), ("self.raised(2).scaled_by(«-1.0»)", "1.0")],
    CORE + "design.rs": [("(0..«alternatives»)", "alternatives + 1")],
    CORE + "environment.rs": [("«to_nearest» &&", "true"), ("&& «(more - least) + least == more»", "true")],
    CORE + "kernels.rs": [("is_none_or(|subsystem| «subsystem == group.subsystem»)", "subsystem != group.subsystem")],
    CORE + "paths.rs": [("«has || !other»", "true")],
    CORE + "size.rs": [("*to = «*from»", "*to")],
    CORE + "values.rs": [("if «column == wanted»", "true")],
    CORE + "work.rs": [("«left.is_some()»", "true")],
    CORE + "run/mod.rs": [
        ("if «verdict.status != Status::Certified» &&", "false"),
        ("if «seen.is_contradicted» =>", "false"),
        ("«before.is_some()» ||", "false"),
        ("|| «seen.has_jumped»,", "false"),
        ("elapsed.map_or(«shortest»,", "design.period"),
        ("if «has_stray» =>", "false"),
        ("«before».map_or(design.steady_places", "None::<Lapse>"),
    ],
    CORE + "run/memory.rs": [("«pending::forget(design, memory.pending, false)»;", "()")],
    CORE + "run/pending.rs": [
        ("older, «times[0] > T::ZERO»), newer", "false"),
        ("newer, «times[1] > T::ZERO»)", "false"),
        ("is_stray || «acting(*times, *sides)[1] > whole.upper()»", "false"),
        ("*newer, «has_older && has_newer»)", "false"),
        ("+ «Interval::new(-error, error)»", "Interval::point(T::ZERO)"),
    ],
    CORE + "run/watch.rs": [("«lo <= now.hi()» &&", "true"), ("&& «now.lo() <= hi»", "true"), ("if «agrees» {", "false")],
    AFFINE + "chain.rs": [
        ("*shift += «driven * inverse»", "0.0"),
        ("*lane = entry * («padding» +", "&0.0"),
        ("(padding + «0.5 * noise[0]»)", "0.0"),
        ("+= «0.5 * noises.get(state)?[0]» +", "0.0"),
        ("replace(fresh, «0.5 * gain * noise[0]»)", "0.0"),
        ("*entry = «0.5 * transition.at(state, lane) * noise[0]»", "0.0"),
        ("put(self.bulge, state, «bulge + at(self.residue, state)»)", "0.0"),
        ("put(row, columns[0], «dot(self.transition.row(state), self.column)»)", "0.0"),
        ("put(row, columns[1], «entry»)", "0.0"),
        ("+ «share * half» + 2.0 * slip", "0.0"),
    ],
    AFFINE + "matrix.rs": [("total(«rest.iter().fold(add(first, &second), add)»)", "first")],
    AFFINE + "zonotope.rs": [
        ("reach + «weighted(direction, self.padding)»", "0.0"),
        ("(1.0 + «alpha[lane].abs()») * a[lane]", "0.0"),
        ("(1.0 + «beta[lane].abs()») * c[lane]", "0.0"),
        ("«(g[lane] - alpha[lane] * a[lane] - beta[lane] * c[lane]).abs()»", "0.0"),
        ("column, «own + other»)", "own"),
    ],
    MANOEUVRE + "command.rs": [
        ("if «state.is_free» { now }", "true"),
        ("0.5 * (hi - lo) + «above(state.error)»", "0.0"),
        ("lately.spread(Ball::exact(«given.error»))", "T::ZERO"),
        ("own_noise + «errors», self", "0.0"),
        ("let gap = «above(T::of(0.5) * (over - below) + rounding)»", "0.0"),
    ],
    MANOEUVRE + "constraints.rs": [
        ("middle - bulge - «(support - steering)»", "0.0"),
        ("let floor = «least + earlier + backed»", "f32::INFINITY"),
        ("if «is_direct && self.phase != Phase::Backup»", "false"),
        ("«Some(place) != highest»", "true"),
    ],
    MANOEUVRE + "decide.rs": [
        ("«(least_period..=design.period).contains(&arguments.period)»", "true"),
        ("«is_within(arguments.state_error, design.state_error)»", "true"),
        ("is_as_declared && «listing.backups.get(plan.backup).is_some_and(|own| own.end.is_proved)»", "true"),
        ("proved.is_some() && «!found.has_leapt»", "true"),
        ("let may_be_proved = «following.is_none()»", "false"),
        ("else if «following.is_some() && proved.is_none()»", "false"),
    ],
    MANOEUVRE + "end.rs": [("if «!self.is_covered()»", "false"), ("if «self.has_arrived()»", "true"), ("if «!self.tables.is_passive»", "false")],
    MANOEUVRE + "faces.rs": [
        ("let rise = «self.reach» *", "0.0"),
        ("1.0001 * «self.delay» *", "0.0"),
        ("let error = «above(own.error)» +", "0.0"),
        ("(face - offset)) + «spread» +", "0.0"),
        ("«larger(first, first / (1.0 - slope * self.duration))»", "first"),
    ],
    MANOEUVRE + "history.rs": [
        ("«self.entries.at(index, 0) < self.lag»", "false"),
        ("radius += «dot(direction, gains.row(row)).abs()»", "0.0"),
        ("others.fold(«at(spreads, state)»,", "0.0"),
    ],
    MANOEUVRE + "mixing.rs": [
        ("let sensed = «self.error_along(self.direction.iter().copied())»", "0.0"),
        ("let speeds = «self.history.speeds(self.direction)»", "[0.0_f32; 2]"),
        ("let noise = noise + «self.error_along(self.direction.iter().copied())»", "0.0"),
        ("= («self.chain.extent(slopes)»,", "[0.0_f32; 2]"),
        ("watch.base + hi) + «watch.noise»", "0.0"),
        ("slope.abs() * «(input.own_noise + above(input.error))»", "0.0"),
        ("reach + «gain.abs()» * 0.5", "0.0"),
    ],
    MANOEUVRE + "rows.rs": [("row.value + «dot(row.slopes, step)»", "0.0"), ("self.lower(place, «smaller(floor, value)»)", "f32::INFINITY")],
    MANOEUVRE + "step.rs": [
        ("(«above(input.error)», input.acting.mid)", "0.0"),
        ("if is_apart { «self.history.speeds(self.feedback.row(index))» }", "[0.0_f32; 2]"),
        ("else { «input.own_noise» }", "0.0"),
        ("let mut loose = «above(head.rest)»", "0.0"),
        ("state.is_free || «reach < state.guess.rad.to_f32()»", "true"),
    ],
    MANOEUVRE + "tube.rs": [
        ("(«period + delay»).next_up()", "period"),
        ("«above(design.delay)», states.len()", "0.0"),
        ("else { «above(sample.rad)» }", "0.0"),
        ("given.start = «given.start.rounded_sum(given.rate.rounded_product(duration))»", "given.start"),
        ("1.01 * «self.tables.haste» *", "1.0"),
    ],
    MANOEUVRE + "tubes.rs": [("«self.backups().any(|backup| backup == plan.backup)»", "true"), ("all(|place| «rows.bound(place, step) >= 0.0»)", "true")],
    CORE + "run/course.rs": [("if «!plan.keeps_latch» =>", "false")],
    ENDING + "boundary.rs": [("if «least > 0.0» {", "true")],
    ENDING + "recurrence.rs": [("if !(«floors[indices[*entry]] >= 0.0»", "true")],
    ENDING + "scene.rs": [("find(|entry| «!holds(entry)»)", "false"), ("«own.duty == Duty::Limit» && !proof", "false")],
    "cbf-codegen/src/derive/backups.rs": [("filter(|_| «!manoeuvres.is_passive»)", "false")],
    "cbf-codegen/src/derive/inner.rs": [("«graph.minimum(share, Expr::ONE)»", "share")],
    AFFINE + "operation.rs": [("Recip => «minus».multiply", "one"), ("Root => «half».multiply", "one")],
    AFFINE + "dual.rs": [("Some(slope?.multiply(«partial»))", "N::exactly(1.0)")],
    AFFINE + "inspect.rs": [("«index == variable»", "true")],
    AFFINE + "listing.rs": [("«member * family.members.fields»", "0")],
    AFFINE + "screening.rs": [("given + «lane * stride»", "0"), ("all(|&shortfall| «shortfall == 0.0»)", "true")],
    AFFINE + "serve.rs": [("match «delay > T::ZERO»", "false"), ("«rest + rest»", "T::ZERO")],
    # `lower` has a few units to spare for each factor.
    NUMBER + "ball_floors.rs": [("T::units(«units»)", "-4.0 * units"), ("«value.lower()».at_least", "value.upper()")],
    NUMBER + "real.rs": [("if «self < floor»", "!(self >= floor)"), ("«self * Self::ZERO»", "Self::ZERO")],
    CORE + "arguments.rs": [("«(self.period + delay).next_up()»", "(self.period + delay).next_down()")],
    CORE + "admissible.rs": [
        ("«(lo + error).next_up()»", "(lo + error).next_down()"),
        ("«(hi - error).next_down()»", "(hi - error).next_up()"),
    ],
    CORE + "filter.rs": [
        ("T::ONE - T::units(«8.0»)", "-8.0"),
        ("T::ONE + T::units(«8.0»)", "-8.0"),
        ("let escape = («breach == Breach::Certain»)", "breach != Breach::Unseen"),
    ],
    NUMBER + "ball.rs": [
        ("value * (T::ONE + T::units(«4.0»))", "-4.0"),
        ("T::units(«units») * self.size()", "-units"),
        ("self.size() + «T::TINY»))", "T::ZERO"),
        ("other.rad + «T::TINY»)", "T::ZERO"),
        ("other.size() + «T::TINY»)", "T::ZERO"),
        ("{ rad + «T::TINY» }", "T::ZERO"),
        ("self.plus(other).padded(«4.0»)", "-4.0"),
        ("self.times(other).padded(«8.0»)", "-8.0"),
        ("halfway, rad).padded(«8.0»)", "-8.0"),
        ("nearest - T::units(«4.0»)", "-4.0"),
    ],
    NUMBER + "ball_functions.rs": [("T::units(«12.0»)", "-12.0")],
    NUMBER + "elementary.rs": [
        ("T::units(«1.25»)", "0.0"),
        ("T::units(«2.0») * value.abs() + T::TINY", "0.0"),
        ("drift += T::of(«2.0»)", "0.0"),
        ("T::units(«5.0») * r.abs()", "-5.0"),
        ("T::units(«6.0»)", "-6.0"),
        ("T::units(«8.0») * value", "0.0"),
        ("T::units(«8.0») * ((k", "0.0"),
        ("T::units(«8.0») * (base", "0.0"),
        ("T::units(«10.0»)", "0.0"),
        ("T::units(«5.0») + T::units(4.0)", "-5.0"),
        ("T::units(«3.0»)", "0.0"),
        ("inner.rad + T::units(«4.0») * (base", "-4.0"),
        ("T::units(«6.0») * angle.mid.abs()", "-18.0"),
        ("T::units(«6.0») * angle.mid)", "-18.0"),
        ("if «nearest > x»", "false"),
    ],
    NUMBER + "interval.rs": [
        ("«lo.next_down()»", "lo.next_up()"),
        ("«hi.next_up()»", "hi.next_down()"),
        ("«c.next_down()»", "c.next_up()"),
        ("«c.next_up()»", "c.next_down()"),
    ],
    CORE + "backup.rs": [("if «ball.is_finite()»", "true"), ("«clamp(input, bounds)»;", "()"), ("if «escape.is_some()»", "true")],
    "cbf-codegen/src/tape/rounding.rs": [("moved + «UNITS»", "0.0"), ("let radius = «moved» +", "0.0")],
    "cbf-codegen/src/algebra/periodic.rs": [("«turns.is_integer()»", "true"), ("if «!repeats»", "false"), ("«!turns.contains_key(&root.node)»", "true")],
    PROVER + "bounds/forms.rs": [
        ("sum.remainder += «slop(terms.len()) * size»", "0.0"),
        ("sum.growth += «slop(terms.len()) * steepness»", "0.0"),
        ("unwrap_or((«far_a * far_b»,", "0.0"),
        ("(«linear_a * rest_b» +", "0.0"),
        ("+ «rest_a * far_b» +", "0.0"),
        ("a.steepest * («far_b» +", "0.0"),
        ("remainder: «size_a * b.remainder» +", "0.0"),
    ],
    PROVER + "bounds/functions.rs": [("+ «left * step.powi(2)»", "number(0.0)"), ("«others.into_iter().fold(first, Interval::hull)»", "first")],
    PROVER + "bounds/pieces.rs": [
        (".hull(«Interval::point(0.0)»)", "left(range.lo())"),
        ("let reach = «self.range(half).magnitude()»", "0.0"),
        ("(«0.5», distance)", "0.0"),
        ("if «first.hi().floor() < first.lo()»", "true"),
        ("(«2.0», 1.0, [y, x])", "-2.0"),
    ],
    PROVER + "bounds/pairs.rs": [("constant + «half»", "0.0"), ("+ «first[j] * second[i]»", "0.0")],
    PROVER + "bounds/rows.rs": [("«least - sum.sqrt()»", "least"), ("if «column >= self.bounded» {", "false"), ("«least - Interval::point(slopes[column].magnitude())»", "least")],
    PROVER + "claims/frame.rs": [
        ("«is_ball» && columns.len() > 1", "true"),
        ("«self.frame.forms.surrounds(self.guesses[variable], self.steps[variable])»", "true"),
        ("offset(command, «Interval::new(-error, error)»)", "Interval::point(0.0)"),
        ("«self.get_all(tube, own, member)»", "Vec::new()"),
        ("«self.get_all(tube, &rate.guards, member)»", "Vec::new()"),
        ("filter(|_| «second.is_none()»)", "true"),
        (".chain(«self.scope.movers()»)", "Vec::new()"),
    ],
    PROVER + "claims/scope.rs": [("«Some(own) == family»", "true")],
    PROVER + "claims/symmetry.rs": [
        ("= «length(errors)»", "errors[0]"),
        ("if «fields.iter().all(|field| self.keeps(field, &across))»", "true"),
        ("flow.iter().chain(«field»)", "&flow"),
    ],
    PROVER + "step/conditions.rs": [
        ("(1.0, «unknowns.input_errors[input]»)", "unknowns.nudges[input].0"),
        ("(«delay», value_lag)", "0.0"),
        ("(«0.5 * horizon», slope)", "0.0"),
        ("(«horizon», slope)", "0.0"),
        ("(«0.5 * horizon * horizon», bend)", "0.0"),
        ("with_state_error(&cell, «&plan.states»)", "&plan.states[..0]"),
    ],
    PROVER + "forever/mod.rs": [("«widened(space.ranges[axis], space.errors[axis])»", "space.ranges[axis]")],
    PROVER + "forever/region.rs": [
        ("(«error» + step * scale)", "0.0"),
        ("«model.delay == 0.0»", "true"),
        ("if «rate.hi() <= 0.0» { start.hi()", "true"),
        ("&& «is_inward()»", "true"),
        ("«forms.range(rate).hi() <= 0.0»", "true"),
        ("if «!closed.contains(&false)»", "{ faces.iter_mut().zip(&closed).for_each(|(face, &is)| face.1 += 9 * usize::from(!is)); true }"),
        ("«Interval::new(-PI.next_up(), PI.next_up())»", "declared.ranges[state]"),
        ("«system.ensures.iter().chain(system.backup.iter().flatten())»", "system.ensures[..0].iter().chain(system.backup.iter().flatten())"),
    ],
    PROVER + "forever/backup.rs": [
        ("if «delay > 0.0» { sample", "false"),
        ("with_state_error(&sample, «&self.read»)", "&self.read[..0]"),
        ("widened(Interval::point(0.0), «rounding[input]»)", "0.0"),
        ("«frame.forms.clamped(wanted, [lo, hi])»", "(wanted, None)"),
        ("at_least(wanted, high); «high»", "wanted"),
        ("at_least(low, wanted); «low»", "wanted"),
        ("«self.limits(frame, &mut start.under(&start.inputs[1]))»", "Vec::new()"),
        ("&mut start.inputs[1], «&self.inputs»", "&self.inputs[..0]"),
        ("«frame.forms.range(rate).magnitude() == 0.0»", "frame.forms.range(rate).contains(0.0)"),
        ("obligation.guards = «guards»", "Vec::new()"),
        ("(«0.5 * horizon», bend)", "1e-99"),
        ("(«1.0 / horizon», level)", "1e3 / horizon"),
        ("(2.0 / horizon, level), (1.0, «rate»)", "level"),
    ],
    PROVER + "forever/ensures.rs": [
        ("«values[0].range.hi() <= 0.0»", "true"),
        ("«values[1].range.hi() < 0.0»", "true"),
        ("«wanted.contains(&stage.term)»", "true"),
        ("«sign.range.lo() > 0.0»", "true"),
        ("«calculus.vanishes(difference)»", "true"),
        ("guards: «frame.get_all(&mut values, &self.constraint.guards, self.member)»", "Vec::new()"),
    ],
}

SWITCH = """
fn mutant(number: usize) -> bool {
    extern crate std;
    static CHOSEN: std::sync::OnceLock<Option<usize>> = std::sync::OnceLock::new();
    *CHOSEN.get_or_init(|| std::env::var("MUTANT").ok()?.parse().ok()) == Some(number)
}
"""
# A test program and a filter on its tests' names.
Stage = tuple[str, str]
# The quickest first.
STAGES = [
    ("exact", ""),
    ("cbf_core", ""),
    ("compiled", "hostile_search::"),
    ("suite", "functions::"),
    ("suite", "inner_gamma::"),
    ("suite", "run::"),
    ("suite", "rounding::"),
    ("suite", "slacks::"),
    ("suite", "cases::"),
    ("suite", "interface::"),
    ("suite", "assumptions::"),
    ("suite", "unions::"),
    ("suite", "limits::"),
    ("suite", "nearness::the_backup"),
    ("suite", "moving::each_"),
    ("suite", "admission::"),
    ("suite", "claims::"),
    ("suite", "pieces::"),
    ("suite", "soundness::each_"),
    ("compiled", "derived::"),
    ("suite", "soundness::waste"),
    ("suite", "large::"),
    ("compiled", "listed::"),
    ("suite", "search::"),
]
# Those for the backup and the proofs.
PROOF_STAGES = [("cbf_verify", ""), ("compiled", "hostile_search::"), ("suite", "backup::"), ("suite", "::a_proof_"), ("suite", "pieces::the_prover"), ("suite", "claims::a_rotation"), ("suite", "forever::")]
PROOF_FILES = (PROVER, CORE + "backup.rs", "cbf-codegen/src/tape/rounding.rs", "cbf-codegen/src/algebra/periodic.rs")
# Those for models with a horizon.
MANOEUVRE_STAGES = [("suite", "manoeuvres::"), ("compiled", "hostile_search::no_search_breaks"), ("suite", "agility::")]
MANOEUVRE_FILES = (MANOEUVRE, ENDING, *(AFFINE + name for name in ("chain", "matrix", "zonotope")), CORE + "run/course", "cbf-codegen/src/derive/backups")


def loosely(code: str) -> str:
    """A regular expression for `code` that ignores how it is laid out."""
    return r"[\s,]*".join(re.escape(token) for token in re.findall(r"\w+|[^\s,]", code))


def build_in(copy: Path) -> list[str]:
    """Writes every mutation into the copy, and returns their descriptions in order of number."""
    names: list[str] = []
    for path, mutants in MUTANTS.items():
        text, edits = (copy / path).read_text(), []
        for pattern, replacement in mutants:
            before, old, after = map(loosely, re.split("[«»]", pattern))
            found = re.search(rf"{before}[\s,]*({old})[\s,]*{after}", text)
            if not found:
                sys.exit(f"{path} no longer has {pattern}")
            edits.append((found.span(1), f"(if crate::mutant({len(names)}) {{ {replacement} }} else {{ {found[1]} }})"))
            names.append(f"{path}: {pattern}")
        for (start, end), new in sorted(edits, reverse=True):
            text = text[:start] + new + text[end:]
        (copy / path).write_text(text)
    for crate in ("cbf-codegen", "cbf-core", "cbf-verify"):
        with (copy / crate / "src/lib.rs").open("a") as library:
            library.write(SWITCH)
    return names


def stages_for(path: str) -> list[Stage]:
    """Those that can notice a mutation of this file."""
    if path.startswith(MANOEUVRE_FILES):
        return MANOEUVRE_STAGES
    if path.startswith(PROOF_FILES):
        return PROOF_STAGES
    return [stage for stage in STAGES if stage[0] in ("suite", "compiled") or path.startswith(CORE)]


def failing_test(programs: dict[str, str], copy: Path, mutant: str, stages: list[Stage]) -> Stage | None:
    environment = os.environ | {"MUTANT": mutant, "RUST_BACKTRACE": "0"}
    for program, tests in stages:
        with subprocess.Popen([programs[program], tests], cwd=copy, env=environment, stdout=PIPE, stderr=DEVNULL, text=True) as run:
            for line in run.stdout or []:
                if failed := re.match(r"test (\S+) \.\.\. FAILED", line):
                    run.kill()
                    return program, failed[1]
    return None


def count_caught(programs: dict[str, str], copy: Path, chosen: list[tuple[int, str]]) -> int:
    caught, catchers = 0, defaultdict[str, list[Stage]](list)
    for number, name in chosen:
        # A test that caught one mutant of a file often catches the next.
        path = name.partition(":")[0]
        failed = failing_test(programs, copy, str(number), catchers[path] + stages_for(path))
        caught += bool(failed)
        catchers[path] += [failed] if failed and failed not in catchers[path] else []
        print(f"{name}: {failed[1] if failed else 'SURVIVED'}", flush=True)
    return caught


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "copy"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns("target", ".git"))
        names = build_in(copy)
        packages = "-p cbf-core -p cbf-verify -p cbf-tests -p cbf-compiled-tests"
        build = f"cargo test --no-run {packages} --tests --message-format json-render-diagnostics"
        settings = {"CARGO_TARGET_DIR": str(ROOT / "target/mutants"), "RUSTFLAGS": "-Awarnings"}
        messages = map(json.loads, subprocess.check_output(build.split(), cwd=copy, env=os.environ | settings).splitlines())
        programs = {message["target"]["name"]: message["executable"] for message in messages if message.get("executable")}
        if failed := failing_test(programs, copy, "none", STAGES + PROOF_STAGES + MANOEUVRE_STAGES):
            sys.exit(f"{failed[1]} fails with no mutation")
        chosen = [(number, name) for number, name in enumerate(names) if len(sys.argv) < 2 or any(word in name for word in sys.argv[1:])]
        caught = count_caught(programs, copy, chosen)
    print(f"{caught} of {len(chosen)} mutants were caught")
    sys.exit(caught < len(chosen))


if __name__ == "__main__":
    main()
