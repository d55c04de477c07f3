"""What a filter costs a user's build, and how that grows with the model: python3 benches/compile_cost.py"""

import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MAIN = """
#[cbf_macros::safety_system({model})]
struct System;

fn main() {{
    let mut seed = 1_u32;
    let mut draw = || {{
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        f64::from(seed) / 4e9 - 0.5
    }};
    let cases: Vec<_> = (0..200).map(|_| (std::array::from_fn(|_| draw()), std::array::from_fn(|_| 9.0 * draw()))).collect();
    let round = |_| {{
        let clock = std::time::Instant::now();
        cases.iter().for_each(|(estimate, nominal)| _ = std::hint::black_box(System::filter(estimate, nominal)));
        clock.elapsed().as_nanos() / 200
    }};
    println!("{{}}", (0..20).map(round).min().unwrap());
}}
"""


def pendulums(count: int) -> str:
    """A ring of pendulums joined by springs and sharing their motors, with two states and two barriers each."""
    ring = range(count)
    rates = (f"w{i}, sin(a{i}) + 0.5*(a{(i + 1) % count} - a{i}) + u{i} + 0.2*u{(i + 1) % count}" for i in ring)
    return f"""
        state = [{", ".join(f"a{i}, w{i}" for i in ring)}], input = [{", ".join(f"u{i} in -9..=9" for i in ring)}],
        dynamics = [{", ".join(rates)}], h = [{", ".join(f"0.6 - a{i}, 0.6 + a{i}" for i in ring)}],
        gamma = 3, period = 0.01, state_error = 0.01, input_error = 0.05"""


def shipped(path: str) -> str:
    return "\n".join(line.split("#")[0] for line in (ROOT / path).read_text().splitlines())


def user_crate(crate: Path, model: str) -> Path:
    """Writes a crate that calls one filter, and returns its source file."""
    source = crate / "src/main.rs"
    source.parent.mkdir()
    dependencies = "".join(f"{name} = {{ path = '{ROOT / name}' }}\n" for name in ("cbf-macros", "cbf-runtime"))
    (crate / "Cargo.toml").write_text(f"[package]\nname = 'user'\nedition = '2024'\n[dependencies]\n{dependencies}")
    source.write_text(MAIN.format(model=model))
    return source


def seconds(crate: Path, command: str) -> float:
    start = time.perf_counter()
    subprocess.run(["cargo", *command.split(), "--quiet", "--target-dir", "target"], cwd=crate, check=True)
    return time.perf_counter() - start


def main() -> None:
    models = {
        "Example 1": shipped("examples/models/jankovic.cbf"),
        "Example 3": shipped("examples/models/quadcopter.cbf"),
        "12-state quadrotor": shipped("examples/gallery/quadrotor.cbf"),
        "6 states, 6 barriers": pendulums(3),
        "60 states, 60 barriers": pendulums(30),
    }
    with tempfile.TemporaryDirectory() as folder:
        crate = Path(folder)
        source = user_crate(crate, models["Example 1"])
        subprocess.run(["cargo", "fetch", "--quiet"], cwd=crate, check=True)
        print(f"Clean build: {seconds(crate, 'build'):.1f} s debug, {seconds(crate, 'build --release'):.1f} s release\n")
        print("| Model | Expansion (s) | Debug build (s) | Release build (s) | Program (kB) | Call (µs) |")
        print("|---|---|---|---|---|---|")
        for name, model in models.items():
            # A program that stops the compiler straight after expansion times that alone.
            source.write_text(MAIN.format(model=model) + "use stop::here;")
            start = time.perf_counter()
            subprocess.run(["cargo", "build", "--target-dir", "target"], cwd=crate, capture_output=True)
            expansion = time.perf_counter() - start
            source.write_text(MAIN.format(model=model))
            debug, release = seconds(crate, "build"), seconds(crate, "build --release")
            program = crate / "target/release/user"
            size = int(subprocess.check_output(["size", program]).split()[6]) / 1000
            call = int(subprocess.check_output([program])) / 1000
            print(f"| {name} | {expansion:.2f} | {debug:.1f} | {release:.1f} | {size:.0f} | {call:.2f} |", flush=True)


if __name__ == "__main__":
    main()
