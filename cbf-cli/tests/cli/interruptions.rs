//! A signal or a full disk leaves all of the earlier files or all of the new ones, and nothing else.

#![allow(unsafe_code, reason = "the standard library sends only SIGKILL")]

use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};

use libc::{SIG_DFL, SIG_IGN, SIGHUP, SIGINT, SIGTERM, c_int, sighandler_t};

use crate::{CART, Desk};

const GENERATE: &str = "generate cart.cbf --target c --out out";
const SIMULATE: &str = "simulate cart.cbf --out out --budget 0 --duration 1";
const ARM: &str = r#"<robot name="arm"><link name="base"/>
<link name="hand"><collision><origin xyz="0.5 0 0"/><geometry><sphere radius="0.1"/></geometry></collision></link>
<joint name="wrist" type="revolute"><parent link="base"/><child link="hand"/><origin xyz="0 0 1"/><axis xyz="0 1 0"/>
<limit lower="-1" upper="1" effort="1" velocity="1"/></joint></robot>"#;

fn is_staging(desk: &Desk) -> bool {
    let mut entries = [".", "out"].into_iter().flat_map(|folder| desk.0.path().join(folder).read_dir()).flatten();
    entries.any(|entry| entry.unwrap().file_name().to_string_lossy().starts_with(".cbf"))
}

/// Runs the command with this handler, and signals it when `is_time`. `None` if it was not seen writing then.
fn interrupt(
    desk: &Desk,
    arguments: &str,
    (signal, handler): (c_int, sighandler_t),
    is_time: impl Fn() -> bool,
) -> Option<ExitStatus> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cbf"));
    command.args(arguments.split(' ')).current_dir(&desk.0).stdout(Stdio::null());
    // SAFETY: `signal` may be called after a fork.
    unsafe {
        command.pre_exec(move || {
            libc::signal(signal, handler);
            Ok(())
        })
    };
    let mut child = command.spawn().unwrap();
    while child.try_wait().unwrap().is_none() {
        if is_time() && is_staging(desk) {
            // SAFETY: the child has not been waited for, so the id is still its own.
            unsafe { libc::kill(child.id() as libc::pid_t, signal) };
            return child.wait().ok();
        }
        // A sleeper is woken ahead of the command, even where both share a core.
        std::thread::sleep(std::time::Duration::from_micros(20));
    }
    None
}

/// The moment is short and may be missed, so `attempt` is repeated until it has met it.
fn until_met(attempt: impl Fn() -> bool) {
    assert!((0..1000).any(|_| attempt()), "the command was never ended while it wrote");
}

#[test]
fn a_signal_ends_the_command_with_its_output_whole() {
    for arguments in [GENERATE, SIMULATE] {
        let desk = Desk::with(&[]);
        let [after, before] = [CART.replace("1 - p", "2 - p"), CART.into()].map(|model| {
            desk.write("cart.cbf", &model);
            desk.cbf(arguments).expect(0, &[]);
            desk.write("cart.cbf", &CART.replace("1 - p", "2 - p"));
            desk.contents(".")
        });
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            until_met(|| {
                before.iter().for_each(|(path, text)| desk.write(path.to_str().unwrap(), text));
                let status = interrupt(&desk, arguments, (signal, SIG_DFL), || true);
                assert!(!is_staging(&desk) && [&before, &after].contains(&&desk.contents(".")), "{arguments}");
                status.is_some_and(|status| status.signal() == Some(signal))
            });
        }
    }
}

#[test]
fn once_a_file_is_in_place_all_follow() {
    until_met(|| {
        let desk = Desk::with(&[("cart.cbf", CART)]);
        let status = interrupt(&desk, GENERATE, (SIGINT, SIG_DFL), || desk.0.path().join("out/Cargo.toml").exists());
        desk.cbf(&format!("{GENERATE} --check")).expect(0, &[]);
        assert!(!is_staging(&desk) && desk.0.path().join("out/.cart.library.manifest").exists());
        status.is_some_and(|status| status.signal() == Some(SIGINT))
    });
}

#[test]
fn a_signal_that_is_ignored_stays_so() {
    until_met(|| {
        let desk = Desk::with(&[("cart.cbf", CART)]);
        let status = interrupt(&desk, GENERATE, (SIGHUP, SIG_IGN), || true);
        status.inspect(|status| assert!(status.success())).is_some()
    });
}

/// A limit on the size of files stands in for the full disk. It sends a signal too, unless that is ignored.
#[test]
fn a_full_disk_leaves_nothing_behind() {
    let desk = Desk::with(&[("cart.cbf", CART), ("arm.urdf", ARM)]);
    let before = desk.contents(".");
    for arguments in ["new other", GENERATE, SIMULATE, "import arm.urdf --balls 0 --out out/arm.cbf"] {
        desk.shell(&format!("trap '' XFSZ; ulimit -f 0; $CBF {arguments}")).expect(2, &["cannot write"]);
        desk.shell(&format!("ulimit -c 0; ulimit -f 0; $CBF {arguments} || exit 9")).expect(9, &[]);
        assert!(desk.0.path().read_dir().unwrap().count() == 2 && desk.contents(".") == before, "{arguments}");
    }
}
