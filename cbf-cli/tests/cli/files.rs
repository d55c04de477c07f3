//! A model's file: its size, its kind and its encoding.

use crate::{CART, Desk};

fn attribute() -> String {
    format!("#[safety_system(\n{CART})]\nstruct Cart;\n")
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn a_huge_file_is_refused_unread() {
    let desk = Desk::with(&[]);
    for name in ["huge.cbf", "huge.rs"] {
        // The file is sparse on most disks.
        let length = if cfg!(target_os = "linux") { 1 << 40 } else { 5 << 20 };
        std::fs::File::create(desk.0.path().join(name)).unwrap().set_len(length).unwrap();
        for command in ["check", "simulate --out out", "synthesize --out safe.cbf", "generate --target c --out out"] {
            desk.cbf(&format!("{command} {name}")).expect(2, &[name, "limit of 4 MiB"]);
        }
    }
}

#[test]
fn the_longest_text_fits_a_file_in_any_encoding() {
    let desk = Desk::with(&[]);
    let longest = format!("{CART}{}", "\n".repeat((1 << 20) - CART.len()));
    let saved = |text: &str| utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes);
    std::fs::write(desk.0.path().join("cart.cbf"), saved(&longest)).unwrap();
    desk.cbf("generate cart.cbf --target rust --out out").expect(0, &[]);
    desk.write("cart.cbf", &(longest + "\n"));
    desk.cbf("generate cart.cbf --target rust --out out").expect(2, &["limit of 1048576 bytes"]);
}

#[test]
#[cfg(unix)]
fn a_pipe_is_read_up_to_the_limit() {
    let desk = Desk::with(&[("cart.cbf", CART)]);
    desk.cbf("check /dev/zero").expect(2, &["/dev/zero", "limit of 4 MiB"]);
    desk.shell("yes | $CBF check /dev/stdin").expect(2, &["limit of 4 MiB"]);
    desk.shell("cat cart.cbf | $CBF generate /dev/stdin --target rust --out out").expect(0, &["out/stdin.rs"]);
    desk.shell("mkfifo out/cart.rs && $CBF generate cart.cbf --target rust --out out --force")
        .expect(2, &["out/cart.rs", "not a regular file"]);
}

#[test]
fn an_encoding_that_is_not_read_is_named_once() {
    let desk = Desk::with(&[]);
    for (name, text) in [("cart.cbf", format!("# θ\n{CART}")), ("cart.cbf", CART.into()), ("cart.rs", attribute())] {
        let run = |bytes: Vec<u8>| {
            std::fs::write(desk.0.path().join(name), bytes).unwrap();
            desk.cbf(&format!("generate {name} --target rust --out out"))
        };
        let marked = format!("\u{feff}{text}");
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            run(utf16(&marked, order)).expect(0, &[]);
            let said = run(utf16(&text, order)).expect(2, &[name, "UTF-16 with no byte-order mark", "as UTF-8"]).output;
            assert_eq!(said.matches("error:").count(), 1, "{said}");
        }
        for order in [u32::to_le_bytes, u32::to_be_bytes] {
            run(marked.chars().flat_map(|letter| order(letter.into())).collect()).expect(2, &["UTF-32"]);
        }
    }
}
