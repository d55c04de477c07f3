//! The command, run as a user runs it.

mod check;
mod files;
mod generate;
mod import;
#[cfg(unix)]
mod interruptions;
mod simulate;
mod synthesize;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const CART: &str = "state = [p in -1..=1, v in -1..=1],\ninput = [u in -3..=3],\ndynamics = [v, u],\nh = 1 - p,\ngamma = 2,\nperiod = 0.01,\n";

/// An empty folder to work in.
struct Desk(tempfile::TempDir);

struct Run {
    status: i32,
    output: String,
}

impl Run {
    fn of(output: std::process::Output) -> Self {
        Self {
            status: output.status.code().unwrap(),
            output: String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        }
    }

    #[track_caller]
    fn expect(self, status: i32, phrases: &[&str]) -> Self {
        assert!(
            self.status == status && phrases.iter().all(|phrase| self.output.contains(phrase)),
            "exit {}:\n{}",
            self.status,
            self.output
        );
        self
    }
}

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn shipped(name: &str) -> String {
    std::fs::read_to_string(repository().join(format!("{name}.cbf"))).unwrap()
}

impl Desk {
    fn with(files: &[(&str, &str)]) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| desk.write(name, text));
        desk
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Every file below `folder`.
    fn contents(&self, folder: &str) -> BTreeMap<PathBuf, String> {
        let root = self.0.path().join(folder);
        let (mut files, mut pending) = (BTreeMap::new(), vec![root.clone()]);
        while let Some(path) = pending.pop() {
            match path.read_dir() {
                Ok(entries) => pending.extend(entries.map(|entry| entry.unwrap().path())),
                Err(_) => {
                    files.extend([(path.strip_prefix(&root).unwrap().into(), std::fs::read_to_string(&path).unwrap())])
                }
            }
        }
        files
    }

    fn cbf(&self, arguments: &str) -> Run {
        self.cbf_with(&[], arguments)
    }

    /// `switches` are the variables of colour that are set. `CLICOLOR_FORCE` stands in for a terminal.
    fn cbf_with(&self, switches: &[&str], arguments: &str) -> Run {
        // What stands between single quotes is one argument.
        let words = arguments
            .split('\'')
            .enumerate()
            .flat_map(|(index, part)| part.split(move |letter| letter == ' ' && index % 2 == 0));
        let output = Command::new(env!("CARGO_BIN_EXE_cbf"))
            .args(words.filter(|word| !word.is_empty()))
            .current_dir(&self.0)
            .env_remove("CLICOLOR_FORCE")
            .env_remove("NO_COLOR")
            .envs(switches.iter().map(|switch| (switch, "1")))
            .output()
            .unwrap();
        Run::of(output)
    }

    /// A line for `sh`, in which `$CBF` is the command.
    #[cfg(unix)]
    fn shell(&self, line: &str) -> Run {
        let line = line.replace("$CBF", "\"$0\"");
        Run::of(
            Command::new("sh").args(["-c", &line, env!("CARGO_BIN_EXE_cbf")]).current_dir(&self.0).output().unwrap(),
        )
    }
}

#[test]
fn a_new_model_passes_both_commands_and_is_never_overwritten() {
    let desk = Desk::with(&[]);
    desk.cbf("new cart").expect(0, &["cbf check cart.cbf"]);
    assert!(!desk.cbf("check cart.cbf").expect(0, &["PROVED"]).output.contains("warning"));
    desk.cbf("check cart.cbf --forever").expect(0, &["For all time: PROVED.", "the backup keeps every stage"]);
    desk.cbf("simulate cart.cbf --out report").expect(0, &["Safe, and certified throughout"]);
    desk.write("cart.cbf", "mine");
    desk.cbf("new cart.cbf").expect(2, &["already exists"]);
    assert_eq!(desk.read("cart.cbf"), "mine");
}

#[test]
#[cfg(target_os = "linux")]
fn output_that_is_lost_is_an_error_unless_the_reader_left() {
    let desk = Desk::with(&[("cart.cbf", CART)]);
    for arguments in ["check cart.cbf --one-step --json", "generate cart.cbf --target rust --out .", "--help"] {
        let run = |output: Stdio| {
            let mut command = Command::new(env!("CARGO_BIN_EXE_cbf"));
            command.args(arguments.split(' ')).current_dir(&desk.0).stdout(output).output().unwrap()
        };
        let full = run(std::fs::File::create("/dev/full").unwrap().into());
        assert!(full.status.code() == Some(2) && String::from_utf8_lossy(&full.stderr).contains("standard output"));
        let (_, closed) = std::io::pipe().unwrap();
        assert!(run(closed.into()).status.success(), "{arguments}");
    }
}

#[test]
fn colours_are_for_a_terminal_and_change_no_word() {
    let desk = Desk::with(&[("slip.cbf", &CART.replace("1 - p", "1 - q"))]);
    desk.cbf("new cart");
    let cases = [
        ("check cart.cbf --forever", "32mPROVED"),
        ("simulate cart.cbf --out report --budget 0", "32mSafe, and"),
        ("check slip.cbf", "31merror:"),
        ("check slip.cbf", "31m^"),
    ];
    for (arguments, coloured) in cases {
        let output = |switches| desk.cbf_with(switches, arguments).output;
        let [piped, forced, refused] = [&[][..], &["CLICOLOR_FORCE"], &["CLICOLOR_FORCE", "NO_COLOR"]].map(output);
        assert!(forced.contains(coloured) && !piped.contains('\x1b') && refused == piped, "{forced}");
        assert_eq!(anstream::adapter::strip_str(&forced).to_string(), piped);
    }
}

/// In a `console` block each `$ cbf` line is run, and what follows it must be in its output.
/// A `cbf` block that starts with a file's name is that file.
#[test]
fn the_manuals_commands_do_what_it_says() {
    let pages = repository()
        .join("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([repository().join("README.md")]);
    let mut commands = 0;
    for page in pages.filter_map(|page| std::fs::read_to_string(page).ok()) {
        let arm = include_str!("../../../examples/gallery/arm.urdf");
        let desk = Desk::with(&[("lagged_box.cbf", &shipped("firmware/crazyflie/lagged_box")), ("arm.urdf", arm)]);
        for block in page.split("```").skip(1).step_by(2) {
            if let Some((name, model)) = block
                .strip_prefix("cbf\n# ")
                .and_then(|rest| rest.split_once('\n'))
                .filter(|(name, _)| name.ends_with(".cbf"))
            {
                desk.write(name, model);
            }
            for step in block.strip_prefix("console").into_iter().flat_map(|steps| steps.split("\n$ cbf ").skip(1)) {
                let lines: Vec<&str> = step.lines().collect();
                desk.cbf(lines[0]).expect(step.contains("REFUTED").into(), &lines[1..]);
                commands += 1;
            }
        }
    }
    assert!(commands >= 8);
}

#[test]
fn the_readmes_models_are_the_one_that_is_drawn_and_one_that_is_proved() {
    let readme = include_str!("../../../README.md");
    assert!(readme.contains(&format!("# cart.cbf\n{}```", shipped("examples/models/cart"))));
    let desk = Desk::with(&[("main.rs", readme.split("```").find_map(|block| block.strip_prefix("rust")).unwrap())]);
    for flag in ["", " --forever"] {
        desk.cbf(&format!("check main.rs{flag}")).expect(0, &["PROVED"]);
    }
}
