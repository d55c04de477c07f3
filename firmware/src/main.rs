//! Prints the bits of many answers, to be compared between the host and the processor,
//! and then a `cost` line for each filter: its median and worst instructions, and its stack.
#![cfg_attr(target_os = "none", no_std, no_main)]

#[cfg_attr(target_os = "none", path = "processor.rs")]
#[cfg_attr(not(target_os = "none"), path = "host.rs")]
mod platform;

mod filters {
    include!("../target/generated/jankovic.rs");
    include!("../target/generated/spring.rs");
    include!("../target/generated/quadcopter.rs");
    include!("../target/generated/unicycle.rs");
    include!("../target/generated/lagged_box.rs");
    include!("../target/generated/synthesized_box.rs");
    include!("../target/generated/agile_box.rs");
    include!("../target/generated/van_der_pol.rs");
    include!("../target/generated/strong_input.rs");
    include!("../target/generated/quartic.rs");
    include!("../target/generated/kinked.rs");
    include!("../target/generated/warehouse.rs");
}

use core::hint::black_box;
use core::mem::MaybeUninit;

use cbf_runtime::Outcome;
use filters::*;

const CASES: usize = 1001;

/// Formatting would link panic machinery, which must be shown to be absent.
fn print_number(number: u32) {
    platform::print(" ");
    let powers = [1_000_000_000, 100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1000, 100, 10, 1];
    let leading =
        powers.into_iter().filter_map(|power| number.checked_div(power).filter(|&leading| leading > 0 || power == 1));
    leading
        .for_each(|leading| platform::print(["0", "1", "2", "3", "4", "5", "6", "7", "8", "9"][leading as usize % 10]));
}

fn random(seed: &mut u32, [lo, hi]: [f32; 2]) -> f32 {
    *seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
    lo + (hi - lo) * ((*seed >> 8) as f32 / 16_777_216.0)
}

/// Ranges reach past the safe set, and every 50th case has an extreme number.
fn exercise<const N: usize, const M: usize, const K: usize>(
    name: &str,
    states: [[f32; 2]; N],
    inputs: [[f32; 2]; M],
    filter: impl Fn(&[f32; N], &[f32; M]) -> Outcome<f32, M, K>,
) {
    let (mut seed, mut counts, mut stack) = (1, [0; CASES], 0);
    for (case, count) in counts.iter_mut().enumerate() {
        let (mut estimate, nominal) =
            (states.map(|range| random(&mut seed, range)), inputs.map(|range| random(&mut seed, range)));
        if case % 50 == 49 {
            estimate[case / 50 % N] = [f32::NAN, 3e38, -1e-42, 4000.0, 0.0][case / 50 % 5];
        }
        let mut outcome = MaybeUninit::uninit();
        let (instructions, bytes) = platform::measure(&mut || _ = outcome.write(filter(&estimate, &nominal)));
        // SAFETY: `measure` makes the call.
        let outcome = unsafe { outcome.assume_init() };
        (*count, stack) = (instructions, bytes.max(stack));
        platform::print(name);

        let reports = outcome.barriers.iter().flat_map(|barrier| [barrier.slack.to_bits(), barrier.active.into()]);
        [outcome.status as u32, outcome.outside.into()]
            .into_iter()
            .chain(outcome.input.map(f32::to_bits))
            .chain(reports)
            .for_each(print_number);
        platform::print("\n");
    }
    let median =
        counts.iter().copied().filter(|count| 2 * counts.iter().filter(|other| *other <= count).count() > CASES).min();
    platform::print("cost ");
    platform::print(name);
    [median, counts.into_iter().max(), Some(stack)].into_iter().flatten().for_each(print_number);
    platform::print("\n");
}

#[cfg_attr(target_os = "none", cortex_m_rt::entry)]
fn main() -> ! {
    exercise("jankovic", [[-2.0, 1.2], [-1.6, 1.6]], [[-1.2, 1.2]], Jankovic::filter);
    exercise("spring", [[-0.2, 1.2], [-2.0, 2.0]], [[-12.0, 12.0]], Spring::filter);
    let (side, height, speed) = ([-0.55, 0.55], [-0.05, 0.65], [-0.5, 0.5]);
    exercise("quadcopter", [side, side, height, speed, speed, speed], [[-1.2, 1.2]; 3], Quadcopter::filter);

    let mut seed = 7;
    let rocks = [[[-3.0, 3.0], [-3.0, 3.0], [0.2, 0.6]]; 8].map(|rock| rock.map(|range| random(&mut seed, range)));
    exercise("unicycle", [[-3.0, 3.0]; 3], [[-1.0, 1.0], [-4.0, 4.0]], |estimate, nominal| {
        Unicycle::filter(estimate, nominal, black_box(&UnicycleParameters { rocks: &rocks }))
    });
    let walls = LaggedBoxParameters { x_min: -0.5, x_max: 0.5, y_min: -0.5, y_max: 0.5, z_min: 0.0, z_max: 0.6 };
    let flight = [side, side, height, speed, speed, speed, speed, speed, speed];
    exercise("lagged_box", flight, [[-4.0, 4.0]; 3], |estimate, nominal| {
        LaggedBox::filter(estimate, nominal, black_box(&walls))
    });
    let LaggedBoxParameters { x_min, x_max, y_min, y_max, z_min, z_max } = walls;
    let walls = SynthesizedBoxParameters { x_min, x_max, y_min, y_max, z_min, z_max };
    exercise("synthesized_box", flight, [[-4.0, 4.0]; 3], |estimate, nominal| {
        SynthesizedBox::filter(estimate, nominal, black_box(&walls))
    });
    let walls = AgileBoxParameters { x_min, x_max, y_min, y_max, z_min, z_max };
    exercise("agile_box", flight, [[-4.0, 4.0]; 3], |estimate, nominal| {
        AgileBox::filter(estimate, nominal, black_box(&walls))
    });
    exercise("van_der_pol", [[-2.5, 2.5]; 2], [[-7.0, 7.0]], VanDerPol::filter);
    exercise("strong_input", [[-1.1, 1.1]; 2], [[-60.0, 60.0]; 2], StrongInput::filter);
    exercise("quartic", [[-1.1, 1.1]; 2], [[-40.0, 40.0]; 2], Quartic::filter);
    exercise("kinked", [[-1.1, 1.1]; 2], [[-4.0, 4.0]; 2], Kinked::filter);
    let floor = [[-4.0, 4.0], [-4.0, 4.0], [-3.0, 3.0], [-1.5, 1.5], [-1.5, 1.5]];
    exercise("warehouse", floor, [[-1.0, 1.0], [-2.0, 2.0]], |estimate, nominal| {
        Warehouse::filter(estimate, nominal, black_box(&WarehouseParameters { posts: &rocks }))
    });
    platform::exit()
}
